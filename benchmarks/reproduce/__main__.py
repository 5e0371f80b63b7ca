"""Regenerate the papers' tables, on the sample data or on the public sets."""

from importlib import import_module
from pathlib import Path

from benchmarks.common import argument_parser

# Each is a module here with `run(data, out)`, which returns Markdown.
TABLES = [
    "zuo_table1",
    "cao_table5",
    "cao_table1",
    "zhao_table1",
    "exact_recovery",
    "zuo_table2",
    "zuo_tables3_4",
    "bao_table4",
    "bao_scenes",
]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/reproduce"))
    parser.add_argument("--only", action="append", choices=TABLES)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.only or TABLES:
        text = import_module(f"benchmarks.reproduce.{name}").run(arguments.data, arguments.out)
        (arguments.out / f"{name}.md").write_text(text, encoding="utf-8")
        print(text, flush=True)


if __name__ == "__main__":
    main()
