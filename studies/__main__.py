"""python -m studies [NAME ...], from the project's folder."""

import argparse
from pathlib import Path

from episcen.cli import tune_process
from studies.listing import studies
from studies.pages import index_html, with_table
from studies.running import findings_of

OUT = Path("results/studies")


def main() -> None:
    known = studies()
    parser = argparse.ArgumentParser(prog="python -m studies", description="Each paper's figures and tables.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"only these of: {', '.join(known)}")
    parser.add_argument("--data", nargs="+", default=[], metavar="NAME=FILE", help="a study's public data")
    parser.add_argument("--docs", action="store_true", help="also rewrite each study's table in the docs")
    options = parser.parse_args()
    files = dict(given.partition("=")[::2] for given in options.data)
    for name in {*options.names, *files} - known.keys():
        parser.error(f"there is no study '{name}'; choose from: {', '.join(known)}")
    found = {}
    for name in options.names or known:
        study = known[name]
        data = Path(files.get(name, study.data)).absolute() if name in files or Path(study.data).is_file() else None
        if options.docs and study.data and data is None:
            parser.error(f"the docs' table of {name} needs its data: add --data {name}=FILE")
        found[name] = study, findings_of(study, data, OUT / name)
        if options.docs:
            page = Path(study.docs)
            page.write_text(with_table(page.read_text(encoding="utf-8"), found[name][1]), encoding="utf-8")
    (OUT / "index.html").write_text(index_html(found, OUT), encoding="utf-8")
    print(f"Open {OUT / 'index.html'}")


if __name__ == "__main__":
    tune_process()
    main()
