"""Small MATPOWER cases, written from the few numbers that matter."""

from netcert.families import generate


def case_text(buses, generators, branches):
    """Buses are (number, type), generators (bus, status), branches (from, to, x, status)."""
    tables = {
        "bus": [f"{number} {kind} 0 0 0 0 1 1 0 132 1 1.1 0.9" for number, kind in buses],
        "gen": [f"{bus} 0 0 9 -9 1 100 {status} 9 0" for bus, status in generators],
        "branch": [f"{a} {b} 0 {x} 0 0 0 0 0 0 {status} -30 30" for a, b, x, status in branches],
    }
    return "function mpc = small\n" + "".join(
        f"mpc.{name} = [\n" + "".join(f"{row};\n" for row in rows) + "];\n"
        for name, rows in tables.items()
    )


BUSES = [(7, 1), (1, 3), (30, 2)]
GENERATORS = [(1, 1), (30, 1)]
BRANCHES = [(1, 7, 0.5, 1), (7, 30, 0.25, 1)]
SMALL = case_text(BUSES, GENERATORS, BRANCHES)


def swing(folder, text, encoding="utf-8", **parameters):
    path = folder / "small.m"
    path.write_bytes(text.encode(encoding))
    return generate("swing", case=path, **parameters)
