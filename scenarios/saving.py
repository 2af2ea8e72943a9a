"""Saving a scenario with its results, so that the folder reruns wherever it is moved."""

import shutil
from pathlib import Path

import tomli_w

from scenarios.schema.keys import file_keys
from scenarios.schema.scenario import Scenario, as_tables

SCENARIO = "scenario.toml"
INPUTS = "inputs"
LARGEST_COPY_BYTES = 50_000_000


def save_scenario(scenario: Scenario, folder: Path) -> None:
    """Write scenario.toml, and copy the files that it names. A very large one stays where it is."""
    tables = as_tables(scenario)
    copies: dict[str, str] = {}
    for table, key in file_keys(tables):
        source = Path(table[key]).absolute()
        if source.is_file() and source.stat().st_size <= LARGEST_COPY_BYTES:
            (folder / INPUTS).mkdir(exist_ok=True)
            name = f"{INPUTS}/{source.name}"
            while name in copies.values() and copies.get(str(source)) != name:
                name = f"{INPUTS}/other-{Path(name).name}"
            copies[str(source)] = name
            shutil.copyfile(source, folder / name)
        table[key] = copies.get(str(source), str(source))
    if not isinstance(graph := tables["backhaul"].get("graph", ""), str):
        import networkx as nx

        from scenarios.readers.graphs import checked_graph

        (folder / INPUTS).mkdir(exist_ok=True)
        tables["backhaul"]["graph"] = name = f"{INPUTS}/backhaul.graphml"
        nx.write_graphml(checked_graph(graph, "backhaul.graph"), folder / name)
    (folder / SCENARIO).write_text(tomli_w.dumps(tables), encoding="utf-8")
