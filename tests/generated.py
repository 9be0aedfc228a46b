"""Files that follow from the columns' declarations. `python -m tests.generated` rewrites them."""

import math
import re
from pathlib import Path

from scsim.inputs.schema import schema_text
from scsim.model.columns import ANY, COLUMNS, THREE_TIER
from scsim.planning.unsupported import method_text

CHECKOUT = Path(__file__).parents[1]
MANUAL = CHECKOUT / "docs/problem-file.md"


def default_text(column):
    if column.kind == "flag":
        return str(column.blank).lower()
    if column.kind == "text" or column.default is None or math.isnan(column.default):
        return ""
    return "no limit" if column.default == math.inf else f"{column.default:g}"


def table_of(section):
    lines = ["| Column | Default | Meaning |", "|---|---|---|"]
    for name, column in {column.name: column for column in COLUMNS[section]}.items():
        mark = " ‡" if column.whole_site else " †" * column.once
        meaning = column.meaning.removesuffix(".")
        if ANY not in column.methods:
            able = [method_text(method) for method in column.methods if method != THREE_TIER]
            meaning += f". Only for {' or '.join(able)}" if able else ". No method plans with it"
        lines.append(f"| `{name}`{mark} | {default_text(column)} | {meaning} |".replace("  ", " "))
    return "\n".join(lines)


def manual_text():
    return re.sub(
        r"(<!-- generated: columns of (\w+) -->\n\n)(\|.*\n)*",
        lambda found: f"{found[1]}{table_of(found[2])}\n",
        MANUAL.read_text(encoding="utf-8"),
    )


if __name__ == "__main__":
    MANUAL.write_text(manual_text(), encoding="utf-8")
    (CHECKOUT / "configs/problem.schema.json").write_text(schema_text(), encoding="utf-8")
