"""The kernel that joins a tree's tables, pair of states by pair, and records them as a circuit.

A table lists the ways in which its links can join up its scope. Nodes that reach each other form
a block. A pair of states merges the blocks that overlap, and then forgets the nodes that no other
table holds. A pair that is lighter than the floor is dropped, and the gaps account for it.

`records` describes the arrays. numba's cache watches one file, so all helpers are here.
"""

from typing import Any

import numpy as np

from bddrel.circuit.circuit import FAILS, FIRST_INPUT, GAP, ONE, WORKS
from bddrel.compilers.tree.records import (
    CELLS,
    CONDITION,
    DONE,
    DROPPED,
    ENTRIES,
    FAILED,
    JOIN,
    LINK,
    MARK,
    NEW_ENTRIES,
    NEW_SETS,
    NEW_STATES,
    NEXT_STEP,
    NO_NODE,
    OUTPUT,
    PAUSED,
    RUNS,
    SERIES,
    SETS,
    STATES,
    STOP,
    TABLES,
    TARGETS,
    WANTED,
    WHOLE,
    WORD,
    Array,
    Space,
)
from bddrel.runtime import jit

Mask = tuple[Any, Any]
Record = Any
# What the marks need to know of a pair of states: the state that it leads to, its merged blocks,
# the nodes fed, the scope, the loose conditions down, the places of the hash table, the most marks.
Pair = tuple[int, int, Mask, Mask, Any, int, int]

_MEMBERS, _REACHERS = 0, 2  # the columns at which a row of sets has its two masks
_NONE = 0  # in place of a cell that is never read
_ROWS_A_STATE = 512  # of sets, at most
_SPREAD = 0x2545F4914F6CDD1D


@jit.kernel_in_place
def join_tables(
    s: Space, steps: Array, conditions: Array, guide: Array, floor: float, most_marks: int
) -> int:
    """Go on from the step that is next. `guide` has each p and then each q.

    Gives `DONE`, `PAUSED`, or the field of `s` that is too short for the next step.
    """
    count = s.count
    while count[NEXT_STEP] < len(steps):
        step, first_term, runs = steps[count[NEXT_STEP]], count[TARGETS], count[RUNS]
        count[NEW_STATES] = count[NEW_SETS] = count[NEW_ENTRIES] = 0
        joins = step["kind"] == JOIN
        a = b = s.tables[0]
        if joins:
            a, b = s.tables[count[TABLES] - 2], s.tables[count[TABLES] - 1]
            if a["states"] > b["states"]:  # the runs go along the second
                a, b = b, a
            _note_components(s, steps[a["step"]], conditions)
            _note_components(s, steps[b["step"]], conditions)
            short = _join(s, step, steps, a, b, guide, floor, most_marks)
        else:
            _note_components(s, step, conditions)
            short = _leaf(s, step, guide)
        if short == DONE:
            short = _room_to_finish(s, step, a, b, floor)
        if short != DONE:
            count[TARGETS], count[RUNS] = first_term, runs
            return short
        _sort_states(s, step, guide, floor)
        cell = _number_entries(s, first_term)
        gap = alive_gap = weight = _NONE
        if joins:
            _add_outputs(s, step, len(guide) // 2)
            if floor > 0:
                gap, alive_gap = _add_gaps(s, steps, a, b, len(guide) // 2, most_marks)
            if floor > 0 and len(conditions) and most_marks == 1:
                weight = _sum(s, a["weight"], b["weight"])
            count[TABLES] -= 2
        elif step["kind"] == MARK:
            weight = FIRST_INPUT + len(guide) + step["reads"]
        table = _push(s, step, cell)
        table["gap"], table["alive_gap"], table["weight"] = gap, alive_gap, weight
        count[NEXT_STEP] += 1
    _add_top(s, s.tables[0], most_marks)
    return DONE


# Masks


@jit.helper
def _get(sets: Array, row: int, column: int) -> Mask:
    return sets[row, column], sets[row, column + 1]


@jit.helper
def _put(sets: Array, row: int, members: Mask, reachers: Mask) -> None:
    sets[row, 0], sets[row, 1] = members
    sets[row, 2], sets[row, 3] = reachers


@jit.helper
def _copy(sets: Array, row: int, source: Array, source_row: int) -> None:
    _put(sets, row, _get(source, source_row, _MEMBERS), _get(source, source_row, _REACHERS))


@jit.helper
def _union(a: Mask, b: Mask) -> Mask:
    return a[0] | b[0], a[1] | b[1]


@jit.helper
def _common(a: Mask, b: Mask) -> Mask:
    return a[0] & b[0], a[1] & b[1]


@jit.helper
def _meet(a: Mask, b: Mask) -> bool:
    return (a[0] & b[0] | a[1] & b[1]) != 0


@jit.helper
def _same(a: Mask, b: Mask) -> bool:
    return (a[0] ^ b[0] | a[1] ^ b[1]) == 0


@jit.helper
def _only(slot: int) -> Mask:
    bit = 0 if slot == NO_NODE else 1 << slot % WORD
    return (bit, 0 * bit) if slot < WORD else (0 * bit, bit)


@jit.helper
def _stirred(code: Any, mask: Mask) -> Any:
    code = (code ^ code >> 32 ^ mask[0]) * _SPREAD
    return (code ^ code >> 32 ^ mask[1]) * _SPREAD


# One pair of states


@jit.helper
def _merge_blocks(sets: Array, a: Record, b: Record, blocks: Array) -> int:
    """Write the blocks of both states together, each with all that reaches it. Gives how many."""
    size, one_way = 0, False
    for row in range(a["first_set"], a["first_set"] + a["blocks"]):
        _copy(blocks, size, sets, row)
        size += 1
    for row in range(b["first_set"], b["first_set"] + b["blocks"]):
        members, reachers, apart = _get(sets, row, _MEMBERS), _get(sets, row, _REACHERS), 0
        for x in range(size):
            if _meet(members, _get(blocks, x, _MEMBERS)):
                members = _union(members, _get(blocks, x, _MEMBERS))
                reachers = _union(reachers, _get(blocks, x, _REACHERS))
            else:
                _copy(blocks, apart, blocks, x)
                apart += 1
        _put(blocks, apart, members, reachers)
        size = apart + 1
    for x in range(size):
        one_way |= not _same(_get(blocks, x, _MEMBERS), _get(blocks, x, _REACHERS))
    for via in range(size if one_way else 0):  # Warshall's closure
        for x in range(size):
            reachers = _get(blocks, x, _REACHERS)
            if _meet(reachers, _get(blocks, via, _MEMBERS)):
                reachers = _union(reachers, _get(blocks, via, _REACHERS))
                _put(blocks, x, _get(blocks, x, _MEMBERS), reachers)
    return size


@jit.helper
def _reaching(nodes: Mask, blocks: Array, size: int) -> Mask:
    """These nodes, and all that reach one of them."""
    found = nodes
    for x in range(size):
        if _meet(nodes, _get(blocks, x, _MEMBERS)):
            found = _union(found, _get(blocks, x, _REACHERS))
    return found


@jit.helper
def _insert(sets: Array, start: int, stop: int, members: Mask, reachers: Mask) -> int:
    """Keep the rows sorted by their reachers; equal ones are one block. Gives the new end."""
    at = start
    while at < stop and (sets[at, 3], sets[at, 2]) < (reachers[1], reachers[0]):
        at += 1
    if at < stop and _same(reachers, _get(sets, at, _REACHERS)):
        _put(sets, at, _union(members, _get(sets, at, _MEMBERS)), reachers)
        return stop
    for row in range(stop, at, -1):
        _copy(sets, row, sets, row - 1)
    _put(sets, at, members, reachers)
    return stop + 1


@jit.helper
def _add_need(sets: Array, start: int, stop: int, need: Mask) -> int:
    """A need that holds another is met along with it, so only the smallest are kept."""
    kept = start
    for row in range(start, stop):
        other = _get(sets, row, _REACHERS)
        if _same(_common(need, other), other):
            return stop
        if not _same(_common(need, other), need):
            _copy(sets, kept, sets, row)
            kept += 1
    return _insert(sets, start, kept, need, need)


@jit.helper
def _write_state(
    s: Space, step: Record, a: Record, b: Record, size: int, fed: Mask, terminals: Mask
) -> tuple[int, int]:
    """Write what the scope keeps of the merged blocks, then its needs. Gives how many of each."""
    sets, blocks, start = s.new_sets, s.blocks, s.count[NEW_SETS]
    scope, stop = (step["scope_lo"], step["scope_hi"]), start
    for x in range(size):
        members, reachers = _get(blocks, x, _MEMBERS), _get(blocks, x, _REACHERS)
        if _meet(members, scope) and not _meet(reachers, fed):
            stop = _insert(sets, start, stop, _common(members, scope), _common(reachers, scope))
    end, earlier = stop, a["needs"] + b["needs"]
    for k in range(earlier + size if earlier or _meet(terminals, terminals) else 0):
        if k < earlier:
            state, at = (a, k) if k < a["needs"] else (b, k - a["needs"])
            need = _get(s.sets, state["first_set"] + state["blocks"] + at, _REACHERS)
            need = _reaching(need, blocks, size)
        elif _meet(_get(blocks, k - earlier, _MEMBERS), terminals):
            need = _get(blocks, k - earlier, _REACHERS)
        else:
            continue
        # A terminal that is still in the scope will be needed in its own right.
        if not _meet(need, _union(fed, _common(terminals, scope))):
            if not _meet(need, scope):
                return FAILED, 0
            if end - start < _ROWS_A_STATE:
                end = _add_need(sets, stop, end, _common(need, scope))
    return stop - start, end - stop


@jit.helper
def _find_state(s: Space, step: Record, down: Any, blocks: int, needs: int, places: int) -> int:
    """The state whose sets were just written, which is added if it is new."""
    sets, start, rows = s.new_sets, s.count[NEW_SETS], max(blocks, 0) + needs
    code = (down + blocks) * _SPREAD
    for row in range(start, start + rows):
        code = _stirred(code, _get(sets, row, _REACHERS))
    place = code >> 32 & places - 1
    while s.state_hash[place] >= 0:
        known = s.new_states[s.state_hash[place]]
        same = known["down"] == down and known["blocks"] == blocks and known["needs"] == needs
        for k in range(rows if same else 0):
            other = _get(sets, known["first_set"] + k, _REACHERS)
            same &= _same(_get(sets, start + k, _REACHERS), other)
        if same:
            return s.state_hash[place]
        place = place + 1 & places - 1
    index = s.state_hash[place] = s.count[NEW_STATES]
    state, fed = s.new_states[index], (step["scope_lo"], step["scope_hi"])
    for row in range(start, start + blocks):
        fed, s.block_entries[row] = (fed[0] & ~sets[row, 0], fed[1] & ~sets[row, 1]), -1
    state["down"], state["fed_lo"], state["fed_hi"], state["mass"] = down, fed[0], fed[1], 0.0
    state["first_set"], state["blocks"], state["needs"] = start, blocks, needs
    state["first"] = _add_entry(s, 0, index, _only(NO_NODE))  # until the table is finished
    s.count[NEW_STATES] += 1
    s.count[NEW_SETS] += rows
    return index


@jit.helper
def _add_entry(s: Space, marks: int, state: int, mask: Mask) -> int:
    entry = s.new_entries[s.count[NEW_ENTRIES]]
    entry["marks"], entry["state"], entry["lo"], entry["hi"] = marks, state, mask[0], mask[1]
    s.count[NEW_ENTRIES] += 1
    return s.count[NEW_ENTRIES] - 1


@jit.helper
def _find_entry(s: Space, marks: int, state: int, mask: Mask, places: int) -> int:
    place = _stirred((np.int64(state) << 2 | marks) * _SPREAD, mask) >> 32 & places - 1
    while s.entry_hash[place] >= 0:
        known = s.new_entries[s.entry_hash[place]]
        if known["state"] == state and known["marks"] == marks:  # noqa: SIM102
            if _same(mask, (known["lo"], known["hi"])):
                return s.entry_hash[place]
        place = place + 1 & places - 1
    s.entry_hash[place] = _add_entry(s, marks, state, mask)
    return s.entry_hash[place]


@jit.helper
def _one_mark(s: Space, step: Record, nodes: Mask, pair: Pair, served: int) -> tuple[int, int]:
    """The entry for a mark that hung on these nodes, and the entry for marks that are served."""
    index, size, fed, scope, down, places, most_marks = pair
    if _meet(nodes, scope) and not step["one_way"]:  # it stays on one block, unless that is fed
        state, block = s.new_states[index], -1
        for row in range(state["first_set"], state["first_set"] + state["blocks"]):
            block = row if _meet(nodes, _get(s.new_sets, row, _MEMBERS)) else block
        if block >= 0:
            if s.block_entries[block] < 0:
                members = _get(s.new_sets, block, _MEMBERS)
                s.block_entries[block] = _find_entry(s, 1, index, members, places)
            return s.block_entries[block], served
    else:
        nodes = _reaching(nodes, s.blocks, size)
        if not _meet(nodes, fed):
            lost = most_marks == 1 and not _meet(nodes, scope)
            return _settled(s, FAILS if lost else -1, 1, _common(nodes, scope), pair), served
    if served < 0:
        served = _find_entry(s, OUTPUT, WORKS, (down, 0 * down), places)
    return served, served


@jit.helper
def _two_marks(s: Space, one: Mask, other: Mask, pair: Pair) -> int:
    """They are joined once they hang on one block, and parted once either hangs on none."""
    size, scope = pair[1], pair[3]
    nodes = found = _union(one, other)
    met, closed = 0, not (_meet(one, one) and _meet(other, other))
    joinable = not closed
    for x in range(size):
        members = _get(s.blocks, x, _MEMBERS)
        if _meet(nodes, members):
            met, found = met + 1, _union(found, members)
            closed |= not _meet(members, scope)
    output = WORKS if joinable and met == 1 else FAILS if closed else -1
    return _settled(s, output, 2, _common(found, scope), pair)


@jit.helper
def _settled(s: Space, output: int, marks: int, nodes: Mask, pair: Pair) -> int:
    """The entry of this output or, if there is none yet, of the marks on these nodes."""
    state, down = pair[0], pair[4]
    if output >= 0:
        marks, state, nodes = OUTPUT, output, (down, 0 * down)
    return _find_entry(s, marks, state, nodes, pair[5])


# One table


@jit.helper
def _leaf(s: Space, step: Record, guide: Array) -> int:
    """A state or two for each way in which the leaf's conditions can fail."""
    kind, components = step["kind"], len(guide) // 2
    ways = 1 << step["stop_condition"] - step["first_condition"]
    short = _room(s, 2 * ways, 2 * ways, ways + 1)
    if short != DONE:
        return short
    if min(len(s.new_states), len(s.new_entries), len(s.new_sets) // 2) < ways + 4:
        return _too_short(s, NEW_STATES, 2 * (ways + 4))
    places, down = _cleared(s.state_hash, ways + 1), step["conditions"]
    u, v = _only(step["node"]), _only(step["other"])
    while True:
        chancy = step["reads"] >= 0 and kind != MARK and (down == 0 or kind == CONDITION)
        for fails in range(2 if chancy and kind != CONDITION else 1):
            works, start = down == 0 and not fails, s.count[NEW_SETS]
            stop = start
            if kind == MARK and step["other"] != NO_NODE:
                stop = _insert(s.new_sets, start, stop, u, u)
            elif kind == LINK and not works:
                stop = _insert(s.new_sets, start, stop, u, u) if _meet(u, u) else stop
                stop = _insert(s.new_sets, start, stop, v, v) if _meet(v, v) else stop
            elif kind == LINK and _meet(u, u) and _meet(v, v):
                if step["one_way"]:
                    stop = _insert(s.new_sets, start, stop, u, u)
                both = _union(u, v)
                stop = _insert(s.new_sets, start, stop, v if step["one_way"] else both, both)
            blocks = FAILED if kind == SERIES and not works else stop - start
            state = s.new_states[_find_state(s, step, down, blocks, 0, places)]
            read = step["reads"] + (0 if works else components)
            state["mass"] += guide[read] if chancy else 1.0
            _add_run(s, ONE, FIRST_INPUT + read if chancy else ONE, 1, state["first"])
        if down == 0:
            break
        down = down - 1 & step["conditions"]
    if kind == MARK:
        _add_run(s, ONE, FIRST_INPUT + len(guide) + step["reads"], 1, _add_entry(s, 1, 0, u))
    return DONE


@jit.helper
def _choose_pairs(
    s: Space, steps: Array, a: Record, b: Record, guide: Array, floor: float, most_marks: int
) -> tuple[int, int, int]:
    """Tell each state of `a` which of `b` it meets. Gives the pairs, the runs and the terms.

    Both are sorted by the conditions that they share, and then from the heaviest.
    """
    a_step, b_step = steps[a["step"]], steps[b["step"]]
    if floor > 0 and _independent(a_step, b_step):
        floor = max(floor * a["alive"] * b["alive"], 1e-300)
    pairs = runs = terms = 0
    first = stop = end = b["first_state"]
    group, chance, last = -1, 1.0, b["first_state"] + b["states"]
    for i in range(a["first_state"], a["first_state"] + a["states"]):
        state = s.states[i]
        if state["group"] != group:
            group, first = state["group"], end
            while first < last and s.states[first]["group"] < group:
                first += 1
            end = first
            while end < last and s.states[end]["group"] == group:
                end += 1
            stop, chance = end, _chance_of(s, group, a_step["loose"] & b_step["loose"], guide)
        while stop > first and chance * state["lead"] * s.states[stop - 1]["lead"] < floor:
            stop -= 1
        state["first"], state["stop"], state["end"] = first, stop, end
        pairs += stop - first
        for mine in range(most_marks + 1):
            for theirs in range(most_marks + 1 - mine):
                rows = s.firsts[i + 1, mine] - s.firsts[i, mine]
                length = s.firsts[stop, theirs] - s.firsts[first, theirs]
                runs, terms = runs + rows * int(length > 0), terms + rows * length
    return pairs, runs, terms


@jit.helper
def _join(
    s: Space,
    step: Record,
    steps: Array,
    a: Record,
    b: Record,
    guide: Array,
    floor: float,
    most_marks: int,
) -> int:
    """Make the new states and entries, and the terms that lead to them."""
    pairs, runs, terms = _choose_pairs(s, steps, a, b, guide, floor, most_marks)
    short = _room(s, runs, terms, 0)
    if short != DONE:
        return short
    count, firsts, entries = s.count, s.firsts, s.entries
    state_places = _cleared(s.state_hash, min(pairs, len(s.new_states)))
    entry_places = _cleared(s.entry_hash, min(terms - pairs, len(s.new_entries)))
    a_step, b_step = steps[a["step"]], steps[b["step"]]
    scope = step["scope_lo"], step["scope_hi"]
    terminals = (
        a_step["terminals_lo"] | b_step["terminals_lo"],
        a_step["terminals_hi"] | b_step["terminals_hi"],
    )
    served_at = served = -1  # the entry for the weight served, with these loose conditions down
    # The lightest rows go first, so that rounding does not swallow them.
    for i in range(a["first_state"] + a["states"] - 1, a["first_state"] - 1, -1):
        x, row_start = s.states[i], count[TARGETS]
        first, stop = x["first"], x["stop"]
        for marks in range(most_marks + 1):
            for entry in range(firsts[i, marks], firsts[i + 1, marks]):
                for theirs in range(most_marks + 1 - marks):
                    start, length = (
                        firsts[first, theirs],
                        firsts[stop, theirs] - firsts[first, theirs],
                    )
                    _open_run(s, a["cell"] + entry, b["cell"] + start, length)
        mine = _marked(firsts, i)
        if count[STOP]:
            return PAUSED
        for j in range(first, stop):
            y = s.states[j]
            if count[NEW_STATES] == len(s.new_states):
                return _too_short(s, NEW_STATES, 0)
            if count[NEW_SETS] + _ROWS_A_STATE >= len(s.new_sets):
                return _too_short(s, NEW_SETS, 0)
            if count[NEW_ENTRIES] == len(s.new_entries):
                return _too_short(s, NEW_ENTRIES, 0)
            fed, size = (x["fed_lo"] | y["fed_lo"], x["fed_hi"] | y["fed_hi"]), 0
            down, blocks, needs = (x["down"] | y["down"]) & step["conditions"], FAILED, 0
            if x["blocks"] != FAILED and y["blocks"] != FAILED:
                size = _merge_blocks(s.sets, x, y, s.blocks)
                blocks, needs = _write_state(s, step, x, y, size, fed, terminals)
                if blocks + needs >= _ROWS_A_STATE:
                    return _too_short(s, NEW_SETS, 1 << 60)
            index = np.int64(_find_state(s, step, down, blocks, needs, state_places))
            s.new_states[index]["mass"] += x["mass"] * y["mass"]
            s.targets[row_start + j - first] = s.new_states[index]["first"]
            if not most_marks:
                continue
            if count[NEW_ENTRIES] + (1 + mine) * (2 + _marked(firsts, j)) > len(s.new_entries):
                return _too_short(s, NEW_ENTRIES, 0)
            pair = index, size, fed, scope, down & step["loose"], entry_places, most_marks
            if pair[4] != served_at:
                served_at, served = pair[4], -1
            # The row's runs, as they were opened: for each entry of x, by the marks of y's.
            run, ones = row_start + stop - first, firsts[stop, 1] - firsts[first, 1]
            for other in range(firsts[j, 1], firsts[j + 1, 1]):
                nodes = _get(entries, b["first_entry"] + other, 0)
                target, served = _one_mark(s, step, nodes, pair, served)
                s.targets[run + other - firsts[first, 1]] = target
            run += ones
            for other in range(firsts[j, 2], firsts[j + 1, 2]):
                nodes = _get(entries, b["first_entry"] + other, 0)
                s.targets[run + other - firsts[first, 2]] = _two_marks(s, nodes, nodes, pair)
            run += firsts[stop, 2] - firsts[first, 2]
            for entry in range(firsts[i, 1], firsts[i + 1, 1]):
                own = _get(entries, a["first_entry"] + entry, 0)
                s.targets[run + j - first], served = _one_mark(s, step, own, pair, served)
                run += stop - first
                if most_marks == 2:
                    for other in range(firsts[j, 1], firsts[j + 1, 1]):
                        nodes = _get(entries, b["first_entry"] + other, 0)
                        s.targets[run + other - firsts[first, 1]] = _two_marks(s, own, nodes, pair)
                    run += ones
            for entry in range(firsts[i, 2], firsts[i + 1, 2]):
                own = _get(entries, a["first_entry"] + entry, 0)
                s.targets[run + j - first] = _two_marks(s, own, own, pair)
                run += stop - first
    return DONE


@jit.helper
def _marked(firsts: Array, state: int) -> int:
    return firsts[state + 1, 1] - firsts[state, 1] + firsts[state + 1, 2] - firsts[state, 2]


@jit.helper
def _sort_states(s: Space, step: Record, guide: Array, floor: float) -> None:
    """Leave the new states in `s.order[0]`, as the next join needs them: a merge sort."""
    states, order, size = s.new_states, s.order, s.count[NEW_STATES]
    for i in range(size):
        state, order[0, i] = states[i], i
        state["group"] = state["down"] & step["shared"]
        own = _chance_of(s, state["down"], step["loose"] & ~step["shared"], guide)
        state["lead"] = state["mass"] * own
    length, source = 1, 0
    while length < size and (floor > 0 or step["shared"]):
        for start in range(0, size, 2 * length):
            i, middle, stop = start, min(start + length, size), min(start + 2 * length, size)
            j = middle
            for at in range(start, stop):
                second = i == middle
                if i < middle and j < stop:
                    x, y = states[order[source, i]], states[order[source, j]]
                    second = (y["group"], -y["lead"]) < (x["group"], -x["lead"])
                order[1 - source, at] = order[source, j if second else i]
                i, j = (i, j + 1) if second else (i + 1, j)
        length, source = 2 * length, 1 - source
    for i in range(size if source else 0):
        order[0, i] = order[1, i]


@jit.helper
def _number_entries(s: Space, first_term: int) -> int:
    """Give the new entries their cells, by marks and then by state. Gives the first.

    Each new state's `first`, `stop` and `end` become the end of its entries with 0, 1 and 2 marks.
    """
    states, size, cell = s.new_states, s.count[NEW_STATES], s.count[CELLS]
    for i in range(size):
        states[i]["stop"] = states[i]["end"] = 0
    for e in range(s.count[NEW_ENTRIES]):
        entry = s.new_entries[e]
        if entry["marks"] == 1:
            states[entry["state"]]["stop"] += 1
        elif entry["marks"] == 2:
            states[entry["state"]]["end"] += 1
    used = size
    for i in range(size):
        state = states[s.order[0, i]]
        state["first"], state["stop"], used = i, used, used + state["stop"]
    for i in range(size):
        state = states[s.order[0, i]]
        state["end"], used = used, used + state["end"]
    for e in range(s.count[NEW_ENTRIES]):
        entry = s.new_entries[e]
        if entry["marks"] == OUTPUT:
            s.cells[e], used = cell + used, used + 1
            continue
        state = states[entry["state"]]
        if entry["marks"] == 0:
            s.cells[e], state["first"] = cell + state["first"], state["first"] + 1
        elif entry["marks"] == 1:
            s.cells[e], state["stop"] = cell + state["stop"], state["stop"] + 1
        else:
            s.cells[e], state["end"] = cell + state["end"], state["end"] + 1
    for term in range(first_term, s.count[TARGETS]):
        s.targets[term] = s.cells[s.targets[term]]
    s.count[CELLS] += used
    return cell


@jit.helper
def _push(s: Space, step: Record, cell: int) -> Record:
    """Move the new table onto the stack. One more row of `firsts` ends its last state's entries."""
    count, size = s.count, s.count[NEW_STATES]
    table, at, row, first_entry = s.tables[count[TABLES]], 0, 0, 0
    if count[TABLES]:
        below = s.tables[count[TABLES] - 1]
        at, row = below["first_state"] + below["states"] + 1, below["stop_set"]
        first_entry = below["first_entry"] + below["entries"]
    table["step"], table["cell"], table["alive"] = count[NEXT_STEP], cell, 0.0
    table["first_state"], table["states"], table["first_entry"] = at, size, first_entry
    s.firsts[at, 0], s.firsts[at, 1] = 0, size
    s.firsts[at, 2] = s.new_states[s.order[0, size - 1]]["stop"] if size else 0
    for i in range(size):
        new, state = s.new_states[s.order[0, i]], s.states[at + i]
        state["down"], state["group"], state["mass"] = new["down"], new["group"], new["mass"]
        state["fed_lo"], state["fed_hi"], state["lead"] = new["fed_lo"], new["fed_hi"], new["lead"]
        state["first_set"], state["blocks"], state["needs"] = row, new["blocks"], new["needs"]
        s.firsts[at + i + 1, 0], s.firsts[at + i + 1, 1] = new["first"], new["stop"]
        s.firsts[at + i + 1, 2] = new["end"]
        table["alive"] += 0.0 if new["blocks"] == FAILED else new["mass"]
        for k in range(max(new["blocks"], 0) + new["needs"]):
            _copy(s.sets, row, s.new_sets, new["first_set"] + k)
            row += 1
    for e in range(count[NEW_ENTRIES]):
        entry, place = s.new_entries[e], first_entry + s.cells[e] - cell
        s.entries[place, 0], s.entries[place, 1] = entry["lo"], entry["hi"]
    table["stop_set"], table["entries"] = row, s.firsts[at + size, 2]
    count[STATES], count[SETS], count[ENTRIES] = at + size + 1, row, first_entry + table["entries"]
    count[TABLES] += 1
    if step["kind"] == JOIN and not step["loose"]:
        s.whole[count[WHOLE], 0], s.whole[count[WHOLE], 1] = count[RUNS], cell
        s.whole[count[WHOLE], 2] = size
        count[WHOLE] += 1
    return table


# Outputs and gaps


@jit.helper
def _add_outputs(s: Space, step: Record, components: int) -> None:
    """What the join settled is conditional on its loose conditions, so multiply by their chance."""
    for e in range(s.count[NEW_ENTRIES]):
        entry = s.new_entries[e]
        if entry["marks"] == OUTPUT:
            cell = _times_chances(s, s.cells[e], entry["lo"], step["loose"], components)
            _add_run(s, ONE, cell, 1, entry["state"])


@jit.helper
def _add_gaps(
    s: Space, steps: Array, a: Record, b: Record, components: int, most_marks: int
) -> tuple[int, int]:
    """Cells that bound the chance that a pair was dropped here or below, and that it was with
    nothing known to have failed.

    In `supply` a node is in doubt only if that happens while its mark is open, so its weight goes
    straight to the outputs' gap.
    """
    a_step, b_step = steps[a["step"]], steps[b["step"]]
    independent, marks = _independent(a_step, b_step), int(most_marks == 1)
    dropped = _add_dropped(s, a_step, b_step, a, b, components, marks)
    gap = _sum(s, _sum(s, a["gap"], b["gap"]), dropped)
    if gap == _NONE:
        return _NONE, _NONE
    if marks:
        for table, other in ((a, b), (b, a)):
            if other["gap"] != _NONE and independent:
                opened = table["entries"] - table["states"]
                _add_run(s, other["gap"], table["cell"] + table["states"], opened, GAP)
            elif other["gap"] != _NONE and table["weight"] != _NONE:
                _add_run(s, other["gap"], table["weight"], 1, GAP)
    if most_marks:
        return gap, _NONE
    if not independent:
        return gap, _sum(s, _sum(s, a["alive_gap"], b["alive_gap"]), dropped)
    alive_gap = _new_cell(s)
    _add_run(s, ONE, dropped, int(dropped != _NONE), alive_gap)
    for table, other in ((a, b), (b, a)):
        if other["alive_gap"] != _NONE:
            failed = 0
            while (
                failed < table["states"] and s.states[table["first_state"] + failed]["blocks"] >= 0
            ):
                failed += 1
            _add_run(s, other["alive_gap"], table["cell"], failed, alive_gap)
            after = table["states"] - failed - 1
            _add_run(s, other["alive_gap"], table["cell"] + failed + 1, after, alive_gap)
    if a["alive_gap"] != _NONE and b["alive_gap"] != _NONE:
        _add_run(s, a["alive_gap"], b["alive_gap"], 1, alive_gap)
    return gap, alive_gap


@jit.helper
def _add_dropped(
    s: Space, a_step: Record, b_step: Record, a: Record, b: Record, components: int, marks: int
) -> int:
    """A cell with the mass of the pairs dropped in this join. Lighter states of `a` drop longer
    tails of `b`, so each tail is the last one and a stretch more: nothing is subtracted."""
    i, last, firsts = a["first_state"], a["first_state"] + a["states"], s.firsts
    while i < last and s.states[i]["stop"] == s.states[i]["end"]:
        i += 1
    if i == last:
        return _NONE
    s.count[DROPPED], dropped = 1, _new_cell(s)
    not_in_b = b_step["loose"] | ~b_step["conditions"]
    mine = _unconditional(s, a, a_step["loose"] & not_in_b, components, marks)
    theirs = _unconditional(s, b, b_step["loose"] & ~a_step["conditions"], components, marks)
    group, taken, tail, marked_tail = -1, 0, _NONE, _NONE
    while i < last:
        state, alike = s.states[i], i + 1
        stop = state["stop"]
        if state["group"] != group:
            group, taken, tail, marked_tail = state["group"], state["end"], _NONE, _NONE
        while (
            alike < last and s.states[alike]["group"] == group and s.states[alike]["stop"] == stop
        ):
            alike += 1
        if stop < taken:
            tail = _longer(s, tail, theirs + firsts[stop, 0], taken - stop)
            _add_run(s, tail, mine + firsts[i, 0], alike - i, dropped)
            if marks:
                more = firsts[taken, 1] - firsts[stop, 1]
                marked_tail = _longer(s, marked_tail, theirs + firsts[stop, 1], more)
                _add_run(s, tail, mine + firsts[i, 1], firsts[alike, 1] - firsts[i, 1], GAP)
                _add_run(s, marked_tail, mine + firsts[i, 0], alike - i, GAP)
        i, taken = alike, stop
    return dropped


@jit.helper
def _unconditional(s: Space, table: Record, loose: Any, components: int, marks: int) -> int:
    """The first of cells that are at least the table's own times the chance of these conditions.

    The q of those that failed is enough for that.
    """
    if not loose:
        return table["cell"]
    cell, at = s.count[CELLS], table["first_state"]
    s.count[CELLS] += s.firsts[at + table["states"], marks]
    for i in range(at, at + table["states"]):
        down = s.states[i]["down"] & loose
        chance = _times_chances(s, ONE, down, down, components)
        for grade in range(marks + 1):
            for entry in range(s.firsts[i, grade], s.firsts[i + 1, grade]):
                _add_run(s, chance, table["cell"] + entry, 1, cell + entry)
    return cell


@jit.helper
def _add_top(s: Space, top: Record, most_marks: int) -> None:
    for i in range(0 if most_marks else top["states"]):
        _add_run(s, ONE, top["cell"] + i, 1, FAILS if s.states[i]["blocks"] == FAILED else WORKS)
    if top["gap"] == _NONE:
        return
    if most_marks == 1:
        _add_run(s, ONE, GAP + FAILS, 1, GAP + WORKS)
    else:  # for pairs these are shares of the total, and the caller scales them
        _add_run(s, ONE, top["gap"], 1, GAP + FAILS)
        _add_run(s, ONE, top["gap"] if most_marks else top["alive_gap"], 1, GAP + WORKS)


@jit.helper
def _independent(a_step: Record, b_step: Record) -> bool:
    return not (a_step["shared"] | a_step["loose"] | b_step["loose"])


# Conditions


@jit.helper
def _note_components(s: Space, step: Record, conditions: Array) -> None:
    for row in range(step["first_condition"], step["stop_condition"]):
        s.component_at[conditions[row, 0]] = conditions[row, 1]


@jit.helper
def _chance_of(s: Space, down: Any, among: Any, guide: Array) -> float:
    chance, slot = 1.0, 0
    while among >> slot:
        if among >> slot & 1:
            chance *= guide[s.component_at[slot] + (down >> slot & 1) * (len(guide) // 2)]
        slot += 1
    return chance


@jit.helper
def _times_chances(s: Space, cell: int, down: Any, among: Any, components: int) -> int:
    slot = 0
    while among >> slot:
        if among >> slot & 1:
            read, product = s.component_at[slot] + (down >> slot & 1) * components, _new_cell(s)
            _add_run(s, cell, FIRST_INPUT + read, 1, product)
            cell = product
        slot += 1
    return cell


# Recording, and the room for it


@jit.helper
def _new_cell(s: Space) -> int:
    s.count[CELLS] += 1
    return s.count[CELLS] - 1


@jit.helper
def _open_run(s: Space, a: int, b: int, length: int) -> None:
    if length > 0:
        run = s.count[RUNS]
        s.runs[run, 0], s.runs[run, 1], s.runs[run, 2] = a, b, length
        s.count[RUNS] += 1
        s.count[TARGETS] += length


@jit.helper
def _add_run(s: Space, a: int, b: int, length: int, target: int) -> None:
    for term in range(s.count[TARGETS], s.count[TARGETS] + length):
        s.targets[term] = target
    _open_run(s, a, b, length)


@jit.helper
def _longer(s: Space, tail: int, start: int, length: int) -> int:
    cell = _new_cell(s)
    _add_run(s, ONE, tail, int(tail != _NONE), cell)
    _add_run(s, ONE, start, length, cell)
    return cell


@jit.helper
def _sum(s: Space, a: int, b: int) -> int:
    return a + b if min(a, b) == _NONE else _longer(s, a, b, 1)


@jit.helper
def _cleared(table: Array, most: int) -> int:
    """Empty enough of a hash table for this many keys. Gives its places, a power of two."""
    places = 2
    while places < 2 * most:
        places *= 2
    for place in range(places):
        table[place] = -1
    return places


@jit.helper
def _too_short(s: Space, field: int, wanted: int) -> int:
    s.count[WANTED] = wanted
    return field


@jit.helper
def _room(s: Space, runs: int, terms: int, states: int) -> int:
    if s.count[RUNS] + runs > len(s.runs):
        return _too_short(s, RUNS, s.count[RUNS] + runs)
    if s.count[TARGETS] + terms > len(s.targets):
        return _too_short(s, TARGETS, s.count[TARGETS] + terms)
    if s.count[STATES] + states >= len(s.states):
        return _too_short(s, STATES, s.count[STATES] + states + 1)
    return DONE


@jit.helper
def _room_to_finish(s: Space, step: Record, a: Record, b: Record, floor: float) -> int:
    """Room for the table on the stack, and for the most that its outputs and gaps can take."""
    count, conditions = s.count, step["stop_condition"] - step["first_condition"]
    if count[SETS] + count[NEW_SETS] > len(s.sets):
        return _too_short(s, SETS, count[SETS] + count[NEW_SETS])
    if count[ENTRIES] + count[NEW_ENTRIES] > len(s.entries):
        return _too_short(s, ENTRIES, count[ENTRIES] + count[NEW_ENTRIES])
    terms = 40
    for e in range(count[NEW_ENTRIES]):
        terms += (conditions + 1) * int(s.new_entries[e]["marks"] == OUTPUT)
    for table in (a, b):
        for i in range(table["states"] if floor > 0 and step["kind"] == JOIN else 0):
            down = s.states[table["first_state"] + i]["down"]
            while down:
                down, terms = down & down - 1, terms + 1
        terms += 8 * table["entries"] if floor > 0 else 0
    return _room(s, terms, terms, count[NEW_STATES])
