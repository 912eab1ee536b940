"""Writes a single line of stations with passing loops in each format, and times `railverify check` on it.

Station i has three tracks (line, main, loop), two points, three signals, three detectors and four routes.
"""

import json
import sys
import tempfile
from pathlib import Path

from timing import Timed, race, target

PARTS = ("line", "main", "loop")


def routes(i):
    """Name, entry, exit, switch and the track it leads to or from. A signal goes by its track."""
    for part in PARTS[1:]:
        yield f"into_{part}{i}", f"line{i}", f"{part}{i}", f"west{i}", part
        yield f"from_{part}{i}", f"{part}{i}", f"line{i + 1}", f"east{i}", part


def tracks(stations):
    yield from (f"{part}{i}" for i in range(stations) for part in PARTS)
    yield f"line{stations}"


def switches(stations):
    """Name, toe track, station, and whether the toe is that track's end."""
    for i in range(stations):
        yield f"west{i}", f"line{i}", i, True
        yield f"east{i}", f"line{i + 1}", i, False


def all_routes(stations):
    return (route for i in range(stations) for route in routes(i))


def railjson(stations):
    def port(track, at_end):
        return {"track": track, "endpoint": "END" if at_end else "BEGIN"}

    def detector(track):
        return {"type": "Detector", "id": f"d_{track}"}

    lists = {
        "track_sections": ({"id": t, "length": 1000.0, "slopes": [], "curves": []} for t in tracks(stations)),
        "switches": (
            {"id": name, "switch_type": "point_switch", "group_change_delay": 0.0,
             "ports": {"A": port(toe, at_end), "B1": port(f"main{i}", not at_end), "B2": port(f"loop{i}", not at_end)}}
            for name, toe, i, at_end in switches(stations)),
        "signals": ({"id": f"s_{t}", "track": t, "position": 880.0, "direction": "START_TO_STOP"} for t in tracks(stations)),
        "detectors": ({"id": f"d_{t}", "track": t, "position": 900.0} for t in tracks(stations)),
        "buffer_stops": [{"id": "first", "track": "line0", "position": 0.0},
                         {"id": "last", "track": f"line{stations}", "position": 1000.0}],
        "routes": (
            {"id": name, "entry_point": detector(entry), "entry_point_direction": "START_TO_STOP",
             "exit_point": detector(exit), "release_detectors": [],
             "switches_directions": {switch: "A_B1" if part == "main" else "A_B2"}}
            for name, entry, exit, switch, part in all_routes(stations)),
    }
    yield '{"version": "3.4.12"'
    for name, items in lists.items():
        yield f', "{name}": [\n' + ",\n".join(map(json.dumps, items)) + "]"
    yield "}"


def railml2(stations):
    def connection(own, other):
        return f'<connection id="{own}" ref="{other}"/>'

    def switch(name, pos, orientation, other):
        return (f'<switch id="{name}" pos="{pos}"><connection id="c_{name}" ref="{other}" course="left" '
                f'orientation="{orientation}"/></switch>')

    yield '<railml version="2.4"><infrastructure id="net"><tracks>'
    for t in tracks(stations):
        part, i = t[:4], int(t[4:])
        before, after = {"line": (f"e_main{i - 1}", f"b_main{i}"), "main": (f"e_line{i}", f"b_line{i + 1}"),
                         "loop": (f"c_west{i}", f"c_east{i}")}[part]
        begin = '<bufferStop id="first"/>' if t == "line0" else connection(f"b_{t}", before)
        end = '<bufferStop id="last"/>' if t == f"line{stations}" else connection(f"e_{t}", after)
        points = ""
        if part == "main":
            points = switch(f"west{i}", 0, "outgoing", f"b_loop{i}") + switch(f"east{i}", 1000, "incoming", f"e_loop{i}")
        yield (f'<track id="{t}"><trackTopology><trackBegin id="tb_{t}" pos="0">{begin}</trackBegin>\n'
               f'<trackEnd id="te_{t}" pos="1000">{end}</trackEnd><connections>{points}</connections></trackTopology>\n'
               f'<ocsElements><signals><signal id="s_{t}" pos="880" dir="up" type="main"/></signals>\n'
               f'<trainDetectionElements><trainDetector id="d_{t}" pos="900"/></trainDetectionElements></ocsElements></track>')
    yield "</tracks><routes>"
    for name, entry, exit, point, part in all_routes(stations):
        yield (f'<route id="{name}" entryRef="s_{entry}" exitRef="s_{exit}"><switchAndPosition switchRef="{point}" '
               f'switchPosition="{"straight" if part == "main" else "left"}"/></route>')
    yield "</routes></infrastructure></railml>"


def railml3(stations):
    def located(tag, name, track, pos, inside=""):
        return (f'<{tag} id="{name}"><spotLocation id="at_{name}" netElementRef="{track}" pos="{pos}" '
                f'applicationDirection="normal"/>{inside}</{tag}>')

    def relation(name, a, on_a, b, on_b, navigability):
        return (f'<netRelation id="{name}" positionOnA="{on_a:d}" positionOnB="{on_b:d}" navigability="{navigability}">'
                f'<elementA ref="{a}"/><elementB ref="{b}"/></netRelation>')

    yield '<railML version="3.1"><infrastructure id="net"><topology><netElements>'
    yield from (f'<netElement id="{t}" length="1000"/>' for t in tracks(stations))
    yield "</netElements><netRelations>"
    for name, toe, i, at_end in switches(stations):
        yield from (relation(f"{name}_{part}", toe, at_end, f"{part}{i}", not at_end, "Both") for part in PARTS[1:])
        yield relation(f"{name}_none", f"main{i}", not at_end, f"loop{i}", not at_end, "None")
    yield '</netRelations><networks><network id="all"><level id="micro" descriptionLevel="Micro">'
    yield from (f'<networkResource ref="{t}"/>' for t in tracks(stations))
    yield "</level></network></networks></topology><functionalInfrastructure><bufferStops>"
    yield located("bufferStop", "first", "line0", 0) + located("bufferStop", "last", f"line{stations}", 1000)
    yield "</bufferStops><signalsIS>"
    yield from (located("signalIS", f"s_{t}", t, 880) for t in tracks(stations))
    yield "</signalsIS><trainDetectionElements>"
    yield from (located("trainDetectionElement", f"d_{t}", t, 900) for t in tracks(stations))
    yield "</trainDetectionElements><switchesIS>"
    for name, toe, _, at_end in switches(stations):
        branches = f'<leftBranch netRelationRef="{name}_main"/><rightBranch netRelationRef="{name}_loop"/>'
        yield located("switchIS", name, toe, 1000 * at_end, branches)
    yield '</switchesIS></functionalInfrastructure></infrastructure><interlocking><assetsForIL id="assets"><switchesIL>'
    yield from (f'<switchIL id="il_{name}"><refersTo ref="{name}"/></switchIL>' for name, *_ in switches(stations))
    yield "</switchesIL><signalsIL>"
    yield from (f'<signalIL id="il_{t}"><refersTo ref="s_{t}"/></signalIL>' for t in tracks(stations))
    yield "</signalsIL><routes>"
    for name, entry, exit, point, part in all_routes(stations):
        yield (f'<route id="{name}"><facingSwitchInPosition inPosition="{"left" if part == "main" else "right"}">'
               f'<refersToSwitch ref="il_{point}"/></facingSwitchInPosition>\n<routeEntry><refersTo ref="il_{entry}"/>'
               f'</routeEntry><routeExit><refersTo ref="il_{exit}"/></routeExit></route>')
    yield "</routes></assetsForIL></interlocking></railML>"


def throat(lines, stages):
    """Each stage has crossovers between every other pair of parallel lines, and a signal stands at both ends of each."""
    tracks, points = [], []

    def track():
        tracks.append({"id": f"t{len(tracks)}", "length": 200})
        return tracks[-1]["id"]

    def point(*ends):
        ports = {name: {"track": t, "endpoint": end} for name, (t, end) in zip(("A", "B1", "B2"), ends)}
        points.append({"id": f"p{len(points)}", "switch_type": "point_switch", "ports": ports})

    last = [track() for _ in range(lines)]
    guards = [(t, 0, 80, "START_TO_STOP") for t in last]
    for stage in range(stages):
        for low in range(stage % 2, lines - 1, 2):
            a, b = (low, low + 1) if stage % 4 < 2 else (low + 1, low)
            across, on_a, on_b = track(), track(), track()
            point((last[a], "END"), (on_a, "BEGIN"), (across, "BEGIN"))
            point((on_b, "BEGIN"), (last[b], "END"), (across, "END"))
            last[a], last[b] = on_a, on_b
    guards += [(t, 200, 120, "STOP_TO_START") for t in last]
    return {
        "track_sections": tracks,
        "switches": points,
        "buffer_stops": [{"id": f"b_{t}", "track": t, "position": stop} for t, stop, *_ in guards],
        "detectors": [{"id": f"d_{t}", "track": t, "position": 100} for t, *_ in guards],
        "signals": [{"id": f"s_{t}", "track": t, "position": at, "direction": way} for t, _, at, way in guards],
    }


def main(binary, most="100000"):
    met = []
    with tempfile.TemporaryDirectory() as folder:
        for writer in (railjson, railml2, railml3):
            sizes = []
            for share in (4, 1):
                stations, path = int(most) // share // 3, Path(folder) / f"network{share}"
                with open(path, "w") as file:
                    file.writelines(piece + "\n" for piece in writer(stations))
                name = f"{writer.__name__}: {3 * stations + 1} tracks, {path.stat().st_size / 2**20:.0f} MB"
                sizes.append(Timed(name, [Path(binary).resolve(), "check", path, "--format", "json"], folder))
                race(sizes[-1], runs=3)
                report = json.loads(sizes[-1].output)
                summary = report["summary"]
                assert summary["tracks"] == 3 * stations + 1 and summary["components"] == 1, summary
                assert all(result["verdict"] == "proved" for result in report["results"]), report["findings"][:3]
            quarter, whole = sizes
            met.append(target("seconds, at most 3", whole.wall, whole.wall <= 3))
            met.append(target("MB, at most 1000", whole.megabytes, whole.megabytes <= 1000))
            growth = whole.wall / quarter.wall
            met.append(target("times the time for four times the tracks, at most 5", growth, growth <= 5))
            command = [Path(binary).resolve(), "check", path, "--spec", "std:signalling"]
            design = Timed(f"{writer.__name__} with std:signalling", command, folder)
            race(design, runs=3)
            met.append(target("seconds, at most 6", design.wall, design.wall <= 6))
        path = Path(folder) / "throat.json"
        path.write_text(json.dumps(throat(12, 12)))
        table = Timed("the routes of a throat", [Path(binary).resolve(), "routes", path], folder)
        race(table, runs=3)
        assert table.output.splitlines()[-1].startswith("3894 routes"), table.output[-100:]
        met.append(target("seconds, at most 2", table.wall, table.wall <= 2))
        met.append(target("MB, at most 200", table.megabytes, table.megabytes <= 200))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
