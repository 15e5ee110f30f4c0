"""The figures of `factor_rank`."""

from __future__ import annotations

import eventspec as es
from eventspec_plugins.shared import marks

_MOST_COMPONENTS = 4


def draw(canvas: es.Canvas) -> None:
    """Draw `tests`, beside the components' shares, and `loadings`."""
    from scipy.stats import chi2

    titles = ["the tests", "the principal components"]
    caption = "A statistic above its critical value rejects that number of factors."
    test_axes, share_axes = canvas.panels("tests", titles, caption=caption).values()
    tests = canvas.rows[canvas.rows["term"] != "factors"]
    counts = [int(term.removeprefix("factors_")) for term in tests["term"]]
    critical = chi2.isf(canvas.parameters["alpha"], tests["dof"].astype(float))
    test_axes.set_visible(bool(counts))  # `where` may have left none
    test_axes.plot(counts, tests["estimate"], marker="o", label="statistic")
    test_axes.plot(counts, critical, "--", marker="_", label="critical value")
    test_axes.set(xlabel="factors", ylabel="statistic", xticks=counts)
    components = canvas.tables["components"]
    share_axes.bar(components["component"], components["share"], color="C2")
    share_axes.set(xlabel="component", ylabel="share of the variance")
    share_axes.locator_params("x", integer=True)

    loadings = canvas.tables["loadings"]
    caption = "The correlation of each column with the first principal components."
    axes = canvas.panels("loadings", caption=caption)[""]
    for place, (component, rows) in enumerate(loadings.groupby("component")):
        if place < _MOST_COMPONENTS:
            style = {"label": f"component {component}", "linestyle": marks.DASHES[place]}
            marks.along_columns(axes, rows["column"], rows["loading"], **style)
    axes.set_ylabel("correlation")
