"""Snapshots that are written a symbol at a time, with forecasts and crashes in between."""

import random

import pytest
from msgspec.structs import replace

from streamer import Action, Announcement, Bar, Engine, Heartbeat, Settings, StreamerError, Tick
from streamer.engine.state import codec
from streamer.kafka import guards, saving, snapshots
from streamer.kafka.state import StagedPart, StateLog, pack
from streamer.times import DAY, HOUR, MINUTE, SECOND
from tests.engine.state.test_schema import arrays_in
from tests.kafka import market
from tests.kafka.simulated import Simulated

SETTINGS = {"bar": "1m", "models": ("quick-ridge",), "close_after": "5s", "max_symbols": 6}


@pytest.fixture(autouse=True)
def one_symbol_a_transaction(monkeypatch):
    monkeypatch.setattr(snapshots, "PIECE_BYTES", 1)
    monkeypatch.setattr(saving, "SLICE_SECONDS", 0)


def feed(generator, count=500):
    """Symbols that begin at different times and close one another's bars, with repeats and stray times."""
    events, time = [], market.START
    for step in range(count):
        time += generator.randint(1, 15) * SECOND
        symbol = f"S{generator.randint(0, 2 + step // 80)}"
        tick = Tick(symbol, time, round(100 + generator.gauss(0, 0.1), 2), 1.0, id=step)
        odd = [replace(tick, time=time + 9 * HOUR), replace(tick, time=time - 50 * SECOND), Heartbeat(time)]
        events.append(generator.choice([*odd, *events[-1:]]) if generator.random() < 0.1 else tick)
    return events


def play(simulated, events, generator):
    """Returns how many of the crashes found some symbols saved further on than the head."""
    simulated.send(events)
    uneven = 0
    while simulated.committed.offset < len(events):
        simulated.consume(generator.randint(1, 12))
        for _ in range(generator.randint(0, 2)):
            simulated.save_some()
        if (chance := generator.random()) < 0.12:
            if chance < 0.02:
                simulated.saver.save_all([simulated.partition])
            simulated.restart()
            uneven += simulated.partition.snapshots.recovering
    return uneven


@pytest.mark.parametrize("seed", range(6))
def test_crashes_at_any_point_of_a_snapshot_leave_a_replays_forecasts(seed):
    generator, simulated = random.Random(seed), Simulated(SETTINGS)
    events = feed(generator)
    assert play(simulated, events, generator) > 0
    assert simulated.forecasts() == market.replay(events, Settings(**SETTINGS))


@pytest.mark.parametrize("seed", range(3))
def test_warmed_symbols_are_recovered_as_they_came_in(seed):
    generator = random.Random(seed)
    events = feed(generator, 700)
    with Engine(Settings(**SETTINGS)) as engine:
        market.forecasts(engine, events[:300])
        parts = engine.snapshot_parts()[1]
    unbroken, simulated = Simulated(SETTINGS, parts), Simulated(SETTINGS, parts)
    unbroken.send(events[280:])
    unbroken.consume()
    assert play(simulated, events[280:], generator) > 0
    assert simulated.forecasts() == unbroken.forecasts() != market.replay(events[280:], Settings(**SETTINGS))


@pytest.mark.parametrize("seed", range(3))
def test_revised_forecasts_come_once_and_retired_symbols_start_afresh_through_crashes(seed):
    settings = {"models": ("quick-ridge",), "revisable": 3, "retire_after": "20m"}
    generator, bars = random.Random(seed), []
    for step in range(100):
        for name in (f"S{number}" for number in range(5) if number < 2 or (step + 9 * number) % 50 < 20):
            bars.append(Bar(name, market.START + step * MINUTE, round(generator.gauss(100, 0.1), 2)))
            if generator.random() < 0.1:
                bars.append(replace(generator.choice(bars[-6:]), close=round(generator.gauss(100, 0.1), 2)))
    simulated, expected = Simulated(settings), market.replay(bars, Settings(**settings))
    assert play(simulated, bars, generator) > 0
    assert simulated.forecasts() == expected
    assert any(each.get("revised") for each in expected["S0"])


@pytest.mark.parametrize("seed", range(4))
def test_splits_renames_swaps_and_delistings_survive_crashes(seed):
    settings = {"models": ("quick-ridge",), "revisable": 2}
    generator, names, events = random.Random(seed), ["A", "B", "C", "D"], []
    for step in range(1, 90):
        time, (one, other) = market.START + step * DAY, generator.sample(range(4), 2)
        match step % 10:
            case 2:
                events += [Action(names[one], time + 3 * DAY, "split", 2.0), Announcement("*", time, "news")]
            case 4:
                events.append(Action(names[one], time, "rename", f"N{step}"))
                names[one] = f"N{step}"
            case 6:
                events += [
                    Action(names[a], time, "rename", names[b]) for a, b in ((one, other), (other, one))
                ]
                names[one], names[other] = names[other], names[one]
            case 8 if step > 60:
                events.append(Action(names[one], time, "delist"))
        events += [Bar(name, time, round(generator.gauss(100, 1), 2)) for name in names]
    simulated, expected = Simulated(settings), market.replay(events, Settings(**settings))
    assert play(simulated, events, generator) > 0
    assert simulated.forecasts() == expected
    assert simulated.written["out.rejected"] == []
    simulated.consume()
    simulated.saver.save_all([simulated.partition])
    assert sorted(simulated.state) == [b"head/0", *(f"symbol/0/{name}".encode() for name in sorted(names))]


def test_a_symbol_that_is_renamed_before_its_first_bar_on_the_topic_starts_warm():
    settings = {"models": ("quick-ridge",)}
    events = [Action("OLD", market.START, "rename", "NEW"), Bar("NEW", market.START, 100.0)]
    with Engine(Settings(**settings)) as engine:
        market.forecasts(engine, [Bar("OLD", market.START - day * DAY, 99.0) for day in range(9, 0, -1)])
        simulated = Simulated(settings, engine.snapshot_parts()[1])
        market.forecasts(engine, events)
        simulated.send(events)
        simulated.consume()
        assert simulated.partition.engine.bars_needed("NEW") == engine.bars_needed("NEW") < 199


@pytest.mark.parametrize("position", [0, 1], ids=["at the head", "ahead of it"])
def test_a_part_with_a_wrong_shape_is_refused_with_its_symbol_and_the_cause(monkeypatch, position):
    simulated = Simulated({"models": ("quick-ridge",)})
    simulated.send([Bar("IBM", market.START, 100.0)])
    simulated.consume()
    part = misshapen(simulated.partition.engine.snapshot_symbol("IBM"))
    with pytest.raises(codec.SnapshotError) as cause, Engine(simulated.partition.engine.settings) as engine:
        engine.restore_symbol(part)
    log, head = StateLog(), replace(simulated.partition.snapshots.head, reached=position)
    simulated.state = dict(log.put("IBM", pack([StagedPart(position, part)])) + log.seal(head))
    monkeypatch.setattr(guards, "committed", lambda _, places, __: dict.fromkeys(places, simulated.committed))
    with pytest.raises(StreamerError, match="--accept-loss") as refusal:
        simulated.restart()
    assert f"cannot be used: IBM: {cause.value}" in str(refusal.value)


def misshapen(part):
    """With a right checksum, and without the last row of its largest array."""
    body = codec.unseal(part, dict)
    stored = max((array for _, array in arrays_in(body)), key=lambda array: len(array[2]))
    kind, (rows, *rest), data = stored
    stored[:] = kind, [rows - 1, *rest], data[: len(data) // rows * (rows - 1)]
    return codec.seal(body)


def test_a_retired_symbol_leaves_the_topic_the_metrics_and_the_page_and_is_not_warmed_again():
    settings = {"models": ("quick-ridge",), "retire_after": "3d"}

    def bars(days, *names):
        return [Bar(name, market.START + day * DAY, 100.0 + day % 3) for day in days for name in names]

    with Engine(Settings(**settings)) as engine:
        market.forecasts(engine, bars(range(-9, 0), "OLD"))
        simulated = Simulated(settings, engine.snapshot_parts()[1])
    metrics = simulated.job.metrics
    for events, held in ((bars([0, 1], "OLD", "NEW"), ["NEW", "OLD"]), (bars(range(2, 9), "NEW"), ["NEW"])):
        simulated.send(events)
        simulated.consume()
        simulated.saver.save_all([simulated.partition])
        metrics.refresh()
        assert sorted(simulated.state) == [b"head/0", *(f"symbol/0/{name}".encode() for name in held)]
        assert metrics.latest.symbols() == held
        samples = (sample for family in metrics.registry.collect() for sample in family.samples)
        assert {sample.labels["symbol"] for sample in samples if "symbol" in sample.labels} == set(held)
    simulated.restart()
    simulated.send(bars([9], "OLD", "OTHER"))
    simulated.consume()
    engine = simulated.partition.engine
    assert engine.bars_needed("OLD") == engine.bars_needed("OTHER")


def test_a_snapshot_writes_only_the_symbols_that_changed_and_its_head_moves_when_all_are_written():
    simulated = Simulated({"bar": "1m", "models": ("quick-ridge",)})
    trades = market.trades(4)
    simulated.send(trades[:36])
    simulated.consume()
    simulated.saver.save_all([simulated.partition])
    before = dict(simulated.state)
    simulated.send(trades[36:39])
    simulated.consume()
    heads = []
    for _ in range(3):
        simulated.save_some()
        heads.append(simulated.partition.snapshots.head.position)
    assert heads == [36, 36, 39]
    changed = {key for key, value in simulated.state.items() if value != before[key]}
    assert changed == {b"head/0", b"symbol/0/AAA", b"symbol/0/BBB", b"symbol/0/CCC"}
