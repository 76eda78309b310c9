"""Made-up Avro schemas and values, each with a later version of its schema. Fields are named f, and map keys k."""
import copy
import json
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from functools import partial

from confluent_kafka.schema_registry import avro

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
PLAIN = ["boolean", "int", "long", "float", "double", "string", "bytes"]
LOGICAL = [("int", "date"), ("long", "timestamp-millis"), ("long", "timestamp-micros")]
PROMOTED = {"int": ["long", "double"], "long": ["double"], "float": ["double"], "string": ["bytes"]}
DEFAULTS = [("int", 7), ("string", "é"), (["null", "long"], None), ({"type": "array", "items": "long"}, [2**62 + 1])]


def integer(dice, bits):
    size = dice.choice([3, bits - 1, min(bits - 1, 52), min(bits - 1, 53)])
    return dice.choice([dice.randrange(-(2**size), 2**size), -(2**size), 2**size - 1])


def text(dice):
    return "".join(dice.choices(["a", "é", "\0", "水", "😀", '"'], k=dice.choice([0, 1, 5, 70])))


def draw_type(dice, depth, kinds=None):
    name = f"T{dice.getrandbits(40)}"
    kind = dice.choice(kinds or ["plain", "plain", "long", "time", "decimal", "enum", "fixed"] + ["record", "array", "map", "union", "union"] * (depth > 0))
    if kind == "plain":
        return dice.choice(PLAIN)
    if kind == "long":
        return {"type": "long", "connect.version": 1}
    if kind == "time":
        return dict(zip(["type", "logicalType"], dice.choice(LOGICAL)))
    if kind == "decimal":
        return {"type": "bytes", "logicalType": "decimal", "precision": 25, "scale": dice.randrange(6)}
    if kind == "enum":
        return {"type": "enum", "name": name, "symbols": ["A", "B", "C"]}
    if kind == "fixed":
        return {"type": "fixed", "name": name, "size": dice.randrange(1, 4)}
    if kind == "record":
        fields = [{"name": f"f{name}{at}", "type": draw_type(dice, depth - 1)} for at in range(dice.randrange(1, 5))]
        return {"type": "record", "name": name, "namespace": dice.choice(["a", "a.b"]), "fields": fields}
    if kind != "union":
        return {"type": kind, "items" if kind == "array" else "values": draw_type(dice, depth - 1)}
    if dice.random() < 0.5:
        return dice.sample(["null", draw_type(dice, depth - 1, ["plain", "time", "decimal", "enum", "record", "map"])], 2)
    others = [draw_type(dice, depth - 1, [each]) for each in ["record", "record", "array"]]
    return dice.sample(["null", "string", "int", "long", "boolean", *others], dice.randrange(2, 6))


def draw_value(dice, schema):
    if isinstance(schema, list):
        return draw_value(dice, dice.choice(schema))
    schema = schema if isinstance(schema, dict) else {"type": schema}
    some = range(dice.randrange(4))
    return {
        "date": lambda: date(1970, 1, 1) + timedelta(days=dice.randrange(-100_000, 2_000_000)),
        "timestamp-millis": lambda: EPOCH + timedelta(milliseconds=dice.randrange(-(10**12), 10**14)),
        "timestamp-micros": lambda: EPOCH + timedelta(milliseconds=dice.randrange(-(10**12), 10**14)),
        "decimal": lambda: Decimal(integer(dice, 80)).scaleb(-schema["scale"]),
        "null": lambda: None,
        "boolean": lambda: dice.random() < 0.5,
        "int": lambda: integer(dice, 32),
        "long": lambda: integer(dice, 64),
        "float": lambda: dice.randrange(-(2**20), 2**20) / 64,
        "double": lambda: dice.uniform(-1, 1) * 10 ** dice.randrange(-30, 30),
        "string": lambda: text(dice),
        "bytes": lambda: dice.randbytes(dice.randrange(5)),
        "fixed": lambda: dice.randbytes(schema["size"]),
        "enum": lambda: dice.choice(schema["symbols"]),
        "array": lambda: [draw_value(dice, schema["items"]) for _ in some],
        "map": lambda: {f"k{text(dice)}": draw_value(dice, schema["values"]) for _ in some},
        "record": lambda: {field["name"]: draw_value(dice, field["type"]) for field in schema["fields"]},
    }[schema.get("logicalType", schema["type"])]()


def evolve(dice, schema, in_union=False):
    """Changes a schema in place. Some changes leave some of its records unreadable."""
    if isinstance(schema, str):
        if in_union or dice.random() < 0.6:
            return schema
        return dice.choice([*PROMOTED.get(schema, []), ["null", schema]])
    if isinstance(schema, list):
        branches = [evolve(dice, branch, True) for branch in schema]
        # A number that lost its branch could be promoted to another, on which readers differ.
        lost = dice.choice([None, None, "null", "boolean"])
        return dice.sample([branch for branch in branches if branch != lost], len(branches) - (lost in branches))
    if schema["type"] == "enum":
        schema.update(dice.choice([{}, {"symbols": ["C", "D", "A", "B"]}, {"symbols": ["B", "A"]}, {"symbols": ["B", "A"], "default": "A"}]))
    for part in {"items", "values"} & schema.keys():
        schema[part] = evolve(dice, schema[part])
    if schema["type"] == "record":
        kept = [field for at, field in enumerate(schema["fields"]) if at == 0 or dice.random() < 0.8]
        for field in kept:
            field["type"] = evolve(dice, field["type"])
            if dice.random() < 0.2:
                field.update(name=field["name"] + "x", aliases=[field["name"]])
        added = [{"name": f"fnew{at}", "type": kind, "default": default} for at, (kind, default) in enumerate(DEFAULTS) if dice.random() < 0.2]
        schema["fields"] = dice.sample(kept + added, len(kept + added))
    return schema


def cases(dice, registry, context):
    written = draw_type(dice, 3, ["record"])
    serialize = avro.AvroSerializer(registry, json.dumps(written))
    records = [serialize(draw_value(dice, written), context) for _ in range(5)]
    for wanted in [written, evolve(dice, copy.deepcopy(written))]:
        read, read_back = (partial(avro.AvroDeserializer(registry, schema), ctx=context) for schema in (json.dumps(wanted), None))
        yield {"schema": json.dumps(wanted)}, records, read, read, read_back
