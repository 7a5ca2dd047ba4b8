"""Figures of how covariates bear on membership."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.figures.style import NEUTRAL, cluster_colour, cluster_marker, finish, plain


def forest_plot(table: pd.DataFrame) -> go.Figure:
    """Odds ratios and intervals from `coefficients`. A term with no odds ratio says so in its place."""
    table = table[table["term"] != "intercept"]
    terms, clusters = list(dict.fromkeys(table["term"])), list(dict.fromkeys(table["cluster"]))
    figure = go.Figure()
    for i, cluster in enumerate(clusters):
        rows = table[table["cluster"] == cluster]
        y = np.arange(len(rows)) + 0.7 * ((i + 0.5) / len(clusters) - 0.5)
        ratio, low, high = (rows[name].to_numpy(float) for name in ("odds_ratio", "ci_low", "ci_high"))
        figure.add_scatter(
            x=ratio,
            y=y,
            mode="markers",
            name=f"Cluster {cluster}",
            marker=cluster_marker(cluster - 1),
            error_x={
                "array": high - ratio,
                "arrayminus": ratio - low,
                "width": 0,
                "color": cluster_colour(cluster - 1),
            },
            customdata=np.column_stack([low, high]),
            hovertemplate="%{x:.3g} (%{customdata[0]:.3g} to %{customdata[1]:.3g})",
        )
        for place in y[np.isnan(ratio)]:
            text = f"Cluster {cluster}: no estimate, see the table"
            figure.add_annotation(x=0, y=place, text=text, showarrow=False, xanchor="left", xshift=6, font_size=12)
    figure.add_vline(1, line={"color": NEUTRAL, "dash": "dot", "width": 1})
    ends = np.log10(np.append(table[["odds_ratio", "ci_low", "ci_high"]].to_numpy(float), [0.5, 2]).clip(1e-4, 1e4))
    span = [np.nanmin(ends) - 0.05, np.nanmax(ends) + 0.05]
    ticks = [m * 10.0**e for e in range(-4, 5) for m in ((1, 2, 5) if span[1] - span[0] < 4 else (1,))]
    figure.update_xaxes(type="log", range=span, tickvals=ticks, ticktext=[f"{tick:g}" for tick in ticks])
    figure.update_xaxes(title="Odds ratio with its 95% interval")
    figure.update_yaxes(tickvals=list(range(len(terms))), ticktext=[plain(term, 30) for term in terms])
    figure.update_yaxes(range=[len(terms) - 0.5, -0.5], showgrid=False, zeroline=False)
    return finish(figure.update_layout(showlegend=True), 110 + len(terms) * (16 + 16 * len(clusters)), top=10)
