"""Short views of a graph that was read."""


def by_name(G, key):
    return {data["name"]: data.get(key) for *_, data in G.edges(data=True)}


def notes(G):
    return " ".join(G.graph["notes"])
