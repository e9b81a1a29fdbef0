"""The replication's outputs: figures, claims.csv, and one self-contained page."""

import base64
from html import escape

import pandas as pd

from upstream.experiments.replication.claims import judge
from upstream.experiments.replication.figures import FIGURES
from upstream.experiments.runner.folders import Folder
from upstream.experiments.runner.outputs import write_table, write_text

from .axes import save
from .paper_figures import draw_figure

COLUMNS = ["claim", "paper", "ours", "criterion", "verdict"]
HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Upstream: a replication of Iwagami &amp; Masuda (2010)</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
img { max-width: 100% }
table { border-collapse: collapse; width: 100%; font-size: .85rem; margin-bottom: 2rem }
th, td { text-align: left; vertical-align: top; padding: .4rem; border-bottom: 1px solid #ddd }
td:last-child { font-weight: 600 }
.holds td:last-child { color: #0072b2 } .undecided td:last-child { color: #666 }
.differs { background: #fdf0e6 } .differs td:last-child { color: #a84a00 }
</style>
<h1>Upstream reciprocity in heterogeneous networks: a replication</h1>
<p>The statements of Iwagami &amp; Masuda (2010), checked against our runs. A claim <b>holds</b> if
our whole 95% interval, given in brackets, meets the criterion; it <b>differs</b> if none of it
does; otherwise it is <b>undecided</b>. A point that was given more runs has a wider interval, to
allow for the further looks. The criteria are our reading of the paper's words. GC
&ldquo;survives&rdquo; where its mean final fraction reaches 0.01.</p>
"""


def write_report(tables: dict[int, pd.DataFrame], numbers: list[int], out: Folder) -> pd.DataFrame:
    """Draw these figures, judge the claims on all the tables, and return the claims."""
    claims = judge(tables)
    page = [HEAD, f"<p><b>{tally(claims)}</b></p>"]
    if (claims["verdict"] == "differs").any():
        page += [
            "<h2>Where we differ</h2>",
            _table(claims[claims["verdict"] == "differs"], "figure"),
        ]
    with out.saving(is_derived=True) as staging:
        write_table(staging / "claims.csv", claims)
        for number, table in tables.items():
            name, title = f"figure-{number}.png", f"Figure {number}. {FIGURES[number].title}"
            if number in numbers or not (png := out.path / name).exists():
                save(figure := draw_figure(number, table), png := staging / name, dpi=110)
                save(figure, png.with_suffix(".pdf"))
            image = base64.b64encode(png.read_bytes()).decode()
            page.append(f'<h2>{title}</h2><img alt="{title}" src="data:image/png;base64,{image}">')
            page.append(_table(claims[claims["figure"] == number]))
        write_text(staging / "report.html", "\n".join(page) + "</html>\n")
    return claims


def tally(claims: pd.DataFrame) -> str:
    """The verdicts in a sentence."""
    counts = [(claims["verdict"] == word).sum() for word in ("holds", "differs", "undecided")]
    return "Of {} claims, {} hold, {} differ and {} are undecided.".format(len(claims), *counts)


def _table(claims: pd.DataFrame, *first: str) -> str:
    if claims.empty:
        return ""
    columns = [*first, *COLUMNS]
    rows = ["<tr>" + "".join(f"<th>{name}</th>" for name in columns) + "</tr>"]
    for claim in claims.to_dict("records"):
        claim["ours"] += f"; {claim['margin']}" if claim["margin"] else ""
        cells = "".join(f"<td>{escape(str(claim[name]))}</td>" for name in columns)
        rows.append(f'<tr class="{claim["verdict"]}">{cells}</tr>')
    return "<table>" + "\n".join(rows) + "</table>"
