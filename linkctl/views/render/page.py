"""A description as a report: one self-contained page, with charts that suit a laptop or a phone."""

import io
import re

import matplotlib
from matplotlib.figure import Figure

from linkctl.views.description import Charts, Description
from linkctl.views.plots.parts.chart import Chart, alone
from linkctl.views.plots.parts.style import style
from linkctl.views.render.html import body, element, text

_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 980px;
  margin: 0 auto; padding: 16px 20px 48px; overflow-wrap: anywhere }
h1 { font-size: 1.35rem; line-height: 1.3; margin-bottom: .6rem } h2 { font-size: 1.15rem; margin: 2rem 0 .5rem }
h3 { font-size: 1rem; margin: 0 0 .2rem }
.answer { margin: 0; padding: .7rem .9rem; border-left: 5px solid #666; background: #f4f4f4; font-size: 1.1rem }
.whole { white-space: nowrap }
.answer.good { border-color: #0072B2; background: #eaf4fa } .answer.bad { border-color: #D55E00; background: #fcefe6 }
.bad:not(.answer) { color: #a84300; font-weight: 600 }
.caveats { margin: .4rem 0; padding: .4rem .9rem; border-left: 5px solid #ccc; font-size: .92rem; list-style: none }
.caveats li + li { margin-top: .3rem } .warning { border-color: #E69F00; background: #fdf7e8 }
.scroll, .facts { margin: 1rem 0; overflow-x: auto }
.scroll { background: linear-gradient(to left, #fff 24px, #fff0) right / 48px 100% no-repeat local,
  linear-gradient(to left, #0004, #0000) right / 16px 100% no-repeat }  /* a shadow while there is more to the right */
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
tr { border-bottom: 1px solid #e3e3e3 } th, td { padding: .25rem .55rem; text-align: right; white-space: nowrap }
th { white-space: normal; overflow-wrap: normal; vertical-align: bottom }
.facts td { vertical-align: top } .facts td:nth-child(2) { font-weight: 600 }
.facts td:last-child { white-space: normal }
.charts { display: grid; grid-template-columns: 1fr 1fr; gap: 1.6rem 1.2rem; margin: 1.6rem 0 }
figure { margin: 0; min-width: 0 } .wide { grid-column: 1 / -1 } svg { display: block; width: 100%; height: auto }
.phone { display: none } figcaption, .note { color: #555; font-size: .88rem }
pre { background: #f4f4f4; margin: .3rem 0 .8rem; padding: .6rem .8rem; font-size: .82rem; white-space: pre-wrap }
summary { cursor: pointer } .beside td { padding: 0 }
.terms { margin: .6rem 0 } .terms table { width: 100% } .terms td { white-space: normal; vertical-align: top }
.terms td:first-child { width: 10.5em; padding-left: 0; color: #555; overflow-wrap: normal }
@media print, (min-width: 701px) {  /* a lone narrow chart stands beside its table */
  .scroll:has(+ .charts > .half:only-child) { float: left; width: 52%; margin-right: 2% }
  .scroll + .charts:has(> .half:only-child) { display: flow-root; margin: 1rem 0 }
  .scroll + .charts > .half:only-child { width: auto; display: block; margin: 0 }
  h2, .charts + * { clear: both }
}
@page { size: A4; margin: 15mm 15mm 17mm;
  @bottom-right { content: counter(page) " / " counter(pages); font: 8pt system-ui, sans-serif; color: #555 } }
@media print {
  html { font-size: 9.5pt; print-color-adjust: exact }
  body { font-size: 1rem; line-height: 1.35; max-width: none; padding: 0 }
  h1 { margin-top: 0 } h2 { margin: 1.1rem 0 .2rem } h2, h3, summary { break-after: avoid }
  .new-page { break-before: page }
  figure, tr, li, .answer, .terms, pre:not(.long) { break-inside: avoid } p { margin: .5rem 0 }
  .terms { margin: .3rem 0 } th, td { padding: .13rem .5rem } td + td[style] { white-space: normal }
  .scroll, .facts { margin: .5rem 0; overflow: visible; background: none }
  .scroll:not(:has(tr:nth-child(8))) { break-inside: avoid }
  .charts { display: block; margin: 0 !important } figure { margin: .6rem 0 }
  .half { display: inline-block; box-sizing: border-box; width: 49%; padding-right: 1%; vertical-align: top }
  details::details-content { content-visibility: visible } summary { list-style: none; font-weight: 600 }
  pre { margin: .25rem 0; padding: .25rem .5rem }
  .long { columns: 3; padding: 0; font-size: 6.5pt; line-height: 1.15; background: none }
}
@media screen and (max-width: 700px) {
  body { padding: 8px 12px 32px } h1 { font-size: 1.15rem } .answer { font-size: 1rem }
  .charts { grid-template-columns: 1fr; max-width: 520px } .laptop { display: none } .phone { display: block }
  .scroll { font-size: .85rem } .scroll th, .scroll td { padding: .25rem .35rem }
  .terms td:first-child { width: 6.5em }
  .facts table { width: 100% } .facts tr { display: grid; grid-template-columns: auto 1fr; padding: .2rem 0 }
  .facts td { padding: 0 } .facts td:last-child { grid-column: 1 / -1; color: #555; font-size: .88rem }
}
"""


def report_page(description: Description) -> str:
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    versions = ", ".join(f"{name} {version}" for name, version in description.versions.items())
    parts = [element("h1", description.title), *body(description, _figures)]
    parts.append(element("p", f"Made with {versions}.", "note") if versions else "")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{element('title', description.title)}<style>{_CSS}</style></head><body>\n"
        + "\n".join(filter(None, parts))
        + "\n</body></html>\n"
    )


def _figures(charts: Charts) -> str:
    drawn = "\n".join(_figure(chart) for chart in charts.make() if chart)
    return f'<div class="charts">{drawn}</div>' if drawn else ""


def _figure(chart: Chart) -> str:
    """A wide chart is drawn twice, since shrunk to a phone's width its text could not be read."""
    kinds = {"laptop": False, "phone": True} if chart.wide else {"any": True}
    drawings = "".join(_svg(alone(chart, narrow=narrow), kind, chart.title) for kind, narrow in kinds.items())
    caption = element("figcaption", chart.caption) if chart.caption else ""
    title, width = element("h3", chart.title), "wide" if chart.wide else "half"
    return f'<figure class="{width}">{title}{drawings}{caption}</figure>'


def _svg(figure: Figure, kind: str, title: str) -> str:
    """The figure as an element for an HTML page, which needs no namespaces."""
    drawing = io.StringIO()
    # Salted by kind, because a browser ignores the clip paths of a drawing that it hides, even for one that it shows.
    with style(), matplotlib.rc_context({"svg.hashsalt": kind}):
        figure.savefig(drawing, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    opening, _, rest = drawing.getvalue()[drawing.getvalue().index("<svg") :].partition(">")
    rest = re.sub(r' d="[^"]*"', lambda path: _shortened(path[0]), rest)
    rest = re.sub(r'(?<=<g) id="\w+_\d+"|(?<=>)\s+(?=<)', "", rest)
    opening = re.sub(r' (xmlns(:\w+)?|width|height)="[^"]*"', "", opening)
    return f'{opening} class="{kind}" role="img" aria-label="{text(title)}">{rest}'


def _shortened(path: str) -> str:
    """To a tenth of a point, and with a run of straight lines under one L, as SVG allows."""
    path = re.sub(r"-?\d+\.\d+", lambda number: f"{round(float(number[0]), 1):g}", " ".join(path.split()))
    return re.sub(r"L [-\d. L]+", lambda lines: "L" + lines[0].replace("L ", ""), " " + path)
