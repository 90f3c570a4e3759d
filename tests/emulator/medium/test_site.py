import math
import statistics

import pytest

from chirprig.emulator.medium.site import survey
from chirprig.scenarios.errors import InputError
from tests.class_a import scenario

FRANKFURT = {"latitude": 50.11, "longitude": 8.68}


def site(nodes, **class_a):
    return survey(scenario(nodes=nodes, class_a=class_a).class_a_plan(), seed=1)


@pytest.fixture
def from_file(tmp_path):
    def from_file(text, nodes=2, **class_a):
        (tmp_path / "nodes.csv").write_bytes(text.encode())
        return site(nodes, placement={"file": str(tmp_path / "nodes.csv")}, **class_a)

    return from_file


def test_a_disc_is_covered_evenly():
    placed = site(2000, placement={"disc": "1 km", "x": "5 km"}).nodes
    radii = [math.hypot(at.x_m - 5000, at.y_m) for at in placed]
    assert max(radii) <= 1000
    assert statistics.median(radii) == pytest.approx(1000 / math.sqrt(2), rel=0.03)


def test_walls_add_to_the_loss_and_shadowing_scatters_it():
    ring = {"placement": {"ring": "1 km"}, "wall_loss": "12 dB"}
    assert set(site(20, **ring).loss_db) == {(138.0,)}
    losses = [loss for (loss,) in site(2000, propagation={"shadowing": 8}, **ring).loss_db]
    assert statistics.mean(losses) == pytest.approx(138, abs=0.5)
    assert statistics.stdev(losses) == pytest.approx(8, rel=0.05)


def test_more_nodes_leave_the_first_ones_where_they_were():
    disc = {"placement": {"disc": "2 km"}, "propagation": {"shadowing": 4}}
    assert site(50, **disc).loss_db[:10] == site(10, **disc).loss_db


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n100,-250.5\n1000,0\n",
        "\ufeffSite plan\r\n\r\nName;X (m);Y (m)\r\nhall;100;-250,5\r\nshed;1000;0\r\n",
        "node,x_km,y_km\n1,1,0\n0,0.1,-0.2505\n",
        "node\tx\ty\nhall\t100 m\t-250.5 m\nshed\t1 km\t0\n",
    ],
)
def test_a_file_in_metres(from_file, text):
    assert [(at.x_m, at.y_m) for at in from_file(text).nodes] == [(100, -250.5), (1000, 0)]


def test_a_file_in_degrees_with_walls_of_its_own(from_file):
    text = "Lat;Lng;Wall loss (dB)\n50,119;8,680;20\n50,110° N;8,666° E;\n"
    placed = from_file(text, gateways=[FRANKFURT], wall_loss=5)
    north, west = placed.nodes
    assert (north.x_m, north.y_m) == pytest.approx((0, 1001), abs=1)
    assert (west.x_m, west.y_m) == pytest.approx((-998, 0), abs=1)
    assert placed.loss_db == [(146.0,), (131.0,)]


def test_groups_share_the_rows_of_one_file(from_file):
    placed = from_file("x,y\n1,0\n2,0\n3,0\n", nodes=3, groups=[{"nodes": 1, "sf": 9}])
    assert [at.x_m for at in placed.nodes] == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "gateway", "message"),
    [
        ("x,y\n1,2\n", {}, "has 1 position for 2 nodes"),
        ("x,z\n1,2\n3,4\n", {}, "expected the columns x and y, or latitude and longitude"),
        ("x,y\n1,2\n3,\n", {}, "nodes.csv:3: y: expected a distance"),
        ("node,x,y\n1,1,2\n2,3,4\n", {}, "nodes.csv:3: node: expected a node from 0 to 1"),
        ("node,x,y\n0,1,2\n0,3,4\n", {}, "node 0 is on line 2 too"),
        ("lat,lon\n50,8\n50,8\n", {}, "class_a.gateways needs them too"),
        ("lat,lon\n8.68,50.11\n50,8\n", FRANKFURT, "are latitude and longitude swapped"),
        ("lat,lon\n95,8\n50,8\n", FRANKFURT, "latitude: expected decimal degrees"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(from_file, text, gateway, message):
    with pytest.raises(InputError, match=message):
        from_file(text, gateways=[gateway])


def test_a_column_of_losses_is_read_or_refused(from_file):
    def walls(heading):
        return [at.wall_loss_db for at in from_file(f"x,y,{heading}\n100,0,7\n200,0,9\n").nodes]

    assert walls("Wall attenuation (dB)") == [7, 9]
    for harmless in ("SNR (dB)", "RSSI (dBm)", "Packet loss", "Floor", "Path loss,wall_loss"):
        assert walls(harmless) == [None, None]
    for doubtful in ("Dämpfung [dB]", "Path loss", "walls_db"):
        with pytest.raises(InputError, match="would be ignored"):
            walls(doubtful)
