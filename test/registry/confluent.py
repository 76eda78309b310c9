"""Confluent's own serializers, as the other side: `confluent.py write|read FORMAT BROKERS REGISTRY TOPIC`."""
import json
import sys
from datetime import datetime, timezone
from decimal import Decimal

from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.schema_registry import SchemaRegistryClient, avro, json_schema, protobuf
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, timestamp_pb2

action, kind, brokers, url, topic = sys.argv[1:]
registry = SchemaRegistryClient({"url": url})
AT = datetime(2024, 2, 1, 10, tzinfo=timezone.utc)
BIG = 2**62 + 1
AVRO = {"type": "record", "name": "Sale", "fields": [
    {"name": "id", "type": "string"},
    {"name": "big", "type": "long"},
    {"name": "at", "type": {"type": "long", "logicalType": "timestamp-micros"}},
    {"name": "price", "type": {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}}]}
JSON = {"title": "Sale", "type": "object", "properties": {"id": {"type": "string"}}, "required": ["id"]}


def second_message():
    file = descriptor_pb2.FileDescriptorProto(name="sale.proto", package="shop", syntax="proto3", dependency=[timestamp_pb2.DESCRIPTOR.name])
    file.message_type.add(name="First").field.add(name="n", number=1, type=5, label=1)
    fields = file.message_type.add(name="Sale").field
    fields.add(name="id", number=1, type=9, label=1)
    fields.add(name="big", number=2, type=3, label=1)
    fields.add(name="at", number=3, type=11, label=1, type_name=".google.protobuf.Timestamp")
    descriptor_pool.Default().Add(file)
    return message_factory.GetMessageClass(descriptor_pool.Default().FindMessageTypeByName("shop.Sale"))


Sale = second_message()
FORMATS = {
    "avro": (lambda: avro.AvroSerializer(registry, json.dumps(AVRO)), lambda: avro.AvroDeserializer(registry),
             {"id": "é", "big": BIG, "at": AT, "price": Decimal("-12.50")}),
    "json": (lambda: json_schema.JSONSerializer(json.dumps(JSON), registry), lambda: json_schema.JSONDeserializer(None, schema_registry_client=registry),
             {"id": "é"}),
    "protobuf": (lambda: protobuf.ProtobufSerializer(Sale, registry), lambda: protobuf.ProtobufDeserializer(Sale), Sale(id="é", big=BIG, at=AT)),
}
serializer, deserializer, value = FORMATS[kind]
key_context, value_context = (SerializationContext(topic, field) for field in (MessageField.KEY, MessageField.VALUE))

if action == "write":
    producer = Producer({"bootstrap.servers": brokers})
    producer.produce(topic, key=serializer()(value, key_context), value=serializer()(value, value_context))
    producer.flush()
else:
    consumer = Consumer({"bootstrap.servers": brokers, "group.id": topic})
    consumer.assign([TopicPartition(topic, 0, 0)])
    message = consumer.poll(30)
    found = [deserializer()(message.key(), key_context), deserializer()(message.value(), value_context)]
    print("same" if found == [value, value] else found)
