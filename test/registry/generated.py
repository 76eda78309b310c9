"""
`generated.py avro|protobuf REGISTRY SEEDS` talks JSON Lines. It prints records from Confluent's serializer with what its
deserializer reads in them, is given each as the other side writes it again, and prints whether it finds the same.
"""
import json
import random
import sys
from datetime import date, datetime, timezone
from decimal import Decimal
from importlib import import_module

from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.serialization import MessageField, SerializationContext
from fastavro.read import SchemaResolutionError

kind, url, seeds = sys.argv[1:]
registry = SchemaRegistryClient({"url": url})


def tagged(value):
    if isinstance(value, dict):
        return {name: tagged(held) for name, held in value.items()}
    if isinstance(value, list):
        return [tagged(item) for item in value]
    if isinstance(value, datetime):
        return f"date {value.astimezone(timezone.utc).isoformat(timespec='milliseconds')[:-6]}Z"
    if isinstance(value, date):
        return f"date {value.isoformat()}T00:00:00.000Z"
    if isinstance(value, bytes):
        return f"bytes {value.hex()}"
    if isinstance(value, int) and abs(value) >= 2**53:
        return f"bigint {value}"
    return f"{value:f}" if isinstance(value, Decimal) else value


def ask(message):
    print(json.dumps(message), flush=True)
    return json.loads(input())


for seed in range(int(seeds)):
    context = SerializationContext(f"generated-{kind}-{seed}", MessageField.VALUE)
    # `read` reads a record as the job should. `before` and `after` read it before the job has written it again, and after.
    for options, records, read, before, after in import_module(f"generated_{kind}").cases(random.Random(seed), registry, context):
        for record in records:
            try:
                expected = {"value": tagged(read(record))}
            except SchemaResolutionError:
                expected = {}
            again = ask({"seed": seed, "options": options, "record": record.hex(), **expected})
            if again is not None:
                ask({"seed": seed, "before": tagged(before(record)), "after": tagged(after(bytes.fromhex(again)))})
