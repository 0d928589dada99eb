from bddrel.runtime.display import html_facts, html_table


def test_users_text_stays_text():
    name = "<script>$x$</script>"
    for page in (html_facts(name, {name: [name]}), html_table(name, [name], [[{name: name}]])):
        assert "<script" not in page
        assert page.count("mathjax_ignore") == 3


def test_long_things_are_cut_and_nines_keep_their_tail():
    page = html_table("", ["a"], ([list(range(50))] for _ in range(1000)))
    assert page.count("<tr>") == 12 and "and 990 more" in page and "7 and 42 more" in page
    assert "0.99999999875" in html_facts("", {"reliability": 0.99999999875})
