"""The report's style sheet. No table is cut off: its cells fold, and on a phone a wide one is stacked row by row."""

STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 66rem; margin: auto;
  padding: 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.45rem; line-height: 1.25; margin: 0.2rem 0 0.7rem; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
h3 { font-size: 1rem; margin-bottom: 0.3rem; }
.wide { overflow-x: auto; margin: 0.6rem 0; }
table { border-collapse: collapse; font-size: 0.88rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.6rem; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top;
  overflow-wrap: break-word; }
th { vertical-align: bottom; }
.words td { overflow-wrap: anywhere; min-width: 6em; }
.words td:first-child { overflow-wrap: break-word; }
.figure { text-align: right; }
.figure span { display: inline-block; white-space: nowrap; }
.figure span + span { color: #555; }
.note, figcaption { color: #555; font-size: 0.85rem; margin: 0.2rem 0; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); gap: 1.2rem; }
figure { margin: 0; }
img { width: 100%; height: auto; }
pre { background: #f4f4f4; padding: 0.7rem; white-space: pre-wrap; font-size: 0.8rem; }
.answer { border-left: 4px solid #0072b2; padding-left: 0.8rem; margin-bottom: 0.9rem; }
.answer p { margin: 0.3rem 0; }
.evidence { display: flex; flex-wrap: wrap; gap: 0.6rem 1.4rem; }
.evidence > * { flex: 1 1 28rem; min-width: 0; }
.evidence > :has(.broad) { flex-basis: 100%; }
.evidence img { max-height: 25rem; object-fit: contain; object-position: left; }
.evidence table { width: 100%; font-size: 0.84rem; }
.evidence th, .evidence td { padding: 0.2rem 0.35rem; }
.evidence .wide, .evidence h3 { margin-top: 0; }
#briefing ul { margin: 0; padding-left: 1.2rem; font-size: 0.9rem; }
#briefing > h3 { margin: 0.6rem 0 0.1rem; }
@media screen and (max-width: 40rem) {
  body { font-size: 15px; padding: 0.7rem; }
  h1 { font-size: 1.2rem; }
  table, .evidence table { font-size: 0.72rem; }
  th, td, .evidence th, .evidence td { padding: 0.2rem; }
  .words td { min-width: 0; }
  .crowded, .crowded tbody, .crowded tr { display: block; }
  .crowded thead { display: none; }
  .crowded tr { border-bottom: 1px solid #ddd; padding: 0.3rem 0; }
  .crowded td, .evidence .crowded td { display: inline-block; border: 0; padding: 0 0.7rem 0 0; text-align: left; }
  .crowded td:first-child, .evidence .crowded td:first-child { display: block; font-weight: bold; }
  .crowded td:empty { display: none; }
  .crowded td::before { content: attr(data-column) " "; color: #555; font-style: italic; }
}
@media print {
  body { font-size: 10pt; max-width: none; padding: 0; }
  table, .evidence table { font-size: 8pt; }
  th, td { padding: 0.2rem 0.3rem; }
  .note, figcaption, #briefing ul { font-size: 8.5pt; }
  .wide { overflow: visible; }
  .evidence { display: block; }
  .evidence img { max-height: 8.5cm; }
  .evidence figure { margin-bottom: 0.6rem; }
  #briefing { break-after: page; }
  details::details-content { content-visibility: visible; }
  .plots { grid-template-columns: 1fr 1fr; }
  figure, tr { break-inside: avoid; }
  h2, h3 { break-after: avoid; }
}
"""
