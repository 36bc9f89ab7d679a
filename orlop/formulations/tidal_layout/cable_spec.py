"""The lower level as the thesis writes it, (4.25) to (4.29), with its cycle rows generated on demand."""

import networkx as nx

import orlop as ol

spec = ol.Spec("Cables of a tidal farm")
h = spec.set("turbine")
i = h.alias("other")
x, y = spec.param("x", h, unit="m"), spec.param("y", h, unit="m")

link = spec.binary("link", h, i, where=h < i)

spec.constraint("tree", ol.sum(link[h, i], over=(h, i)) == ol.sum(1, over=h) - 1)  # (4.26)
distance = ((x[h] - x[i]) ** 2 + (y[h] - y[i]) ** 2) ** 0.5
spec.minimize("cable", ol.sum(distance * link[h, i], over=(h, i)), unit="m")  # (4.25)


def cycles(solution: ol.Solution) -> list[ol.Condition]:
    """The rows of (4.27) that a solution breaks, for `ol.row_generation`."""
    links = solution["link"]
    graph = nx.Graph(list(links.index[links > 0.5]))
    groups = [list(group) for group in nx.biconnected_components(graph) if len(group) > 2]
    return [
        ol.sum(link[h, i], over=(h, i), where=h.isin(group) & i.isin(group)) <= len(group) - 1
        for group in groups
    ]
