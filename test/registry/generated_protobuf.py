"""Made-up Protobuf files and messages, each with an earlier version that lacks some fields."""
from datetime import timezone
from importlib import import_module

from confluent_kafka.schema_registry import protobuf
from generated_avro import integer, text
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

Field = descriptor_pb2.FieldDescriptorProto
INTEGERS = ["int32", "int64", "uint32", "uint64", "sint32", "sint64", "fixed32", "fixed64", "sfixed32", "sfixed64"]
KEYS = [*INTEGERS, "bool", "string"]
SCALARS = [*KEYS, "bytes", "float", "double"]
GOOGLE = "calendar_period color date datetime dayofweek decimal expr fraction interval latlng localized_text money month phone_number postal_address quaternion timeofday"
FILES = [import_module(f"google.type.{name}_pb2").DESCRIPTOR for name in GOOGLE.split()]
FILES += [import_module(f"google.protobuf.{name}_pb2").DESCRIPTOR for name in ["timestamp", "duration", "wrappers"]]
IMPORTED = [(kind, file.name) for file in FILES for kind in [*file.message_types_by_name.values(), *file.enum_types_by_name.values()]]


def draw_fields(dice, own_types):
    """Each is (shape, type, key type, file to import). A type is a scalar, or (full name, whether it is an enum)."""
    def one():
        kind, file = dice.choice(IMPORTED)
        imported = ((f".{kind.full_name}", hasattr(kind, "values")), file)
        type_, file = dice.choice([(dice.choice(SCALARS), None)] * 3 + [(dice.choice(own_types), None), imported])
        return dice.choice(["", "", "optional", "repeated", "map", "oneof"]), type_, dice.choice(KEYS), file
    # The fields of a oneof must stand together.
    return sorted((one() for _ in range(dice.randrange(1, 9))), key=lambda field: field[0] == "oneof")


def add_field(message, name, number, type_, repeated=False, **more):
    named = {"type": Field.TYPE_ENUM if type_[1] else Field.TYPE_MESSAGE, "type_name": type_[0]} if isinstance(type_, tuple) else {"type": getattr(Field, f"TYPE_{type_.upper()}")}
    message.field.add(name=name, number=number, label=Field.LABEL_REPEATED if repeated else Field.LABEL_OPTIONAL, **named, **more)


def build(package, messages, keep):
    """The class of the last message, and the file as text."""
    imports = sorted({field[3] for fields in messages for field in fields if field[3]})
    file = descriptor_pb2.FileDescriptorProto(name=f"{package}.proto", package=package, syntax="proto3", dependency=imports)
    file.enum_type.add(name="E").value.extend(descriptor_pb2.EnumValueDescriptorProto(name=name, number=at) for at, name in enumerate("ABC"))
    source = f'syntax = "proto3"; package {package}; ' + "".join(f'import "{name}"; ' for name in imports) + "enum E { A = 0; B = 1; C = 2; } "
    for at, fields in enumerate(messages):
        message, lines, choices = file.message_type.add(name=f"M{at}"), [], []
        kept = [(number, field) for number, field in enumerate(fields, 1) if keep(number)]
        if any(field[0] == "oneof" for _, field in kept):
            message.oneof_decl.add(name="choice")
        for number, (shape, type_, key, _) in kept:
            name, shown = f"f{number}", type_[0] if isinstance(type_, tuple) else type_
            if shape == "map":
                entry = message.nested_type.add(name=f"F{number}Entry", options={"map_entry": True})
                add_field(entry, "key", 1, key)
                add_field(entry, "value", 2, type_)
                add_field(message, name, number, (entry.name, False), True)
            elif shape == "optional":
                add_field(message, name, number, type_, proto3_optional=True, oneof_index=len(message.oneof_decl))
                message.oneof_decl.add(name=f"_{name}")
            else:
                add_field(message, name, number, type_, shape == "repeated", **({"oneof_index": 0} if shape == "oneof" else {}))
            declared = {"map": f"map<{key}, {shown}>", "oneof": shown}.get(shape, f"{shape} {shown}")
            (choices if shape == "oneof" else lines).append(f"{declared} {name} = {number};")
        source += f"message M{at} {{ {' '.join(lines)} {'oneof choice { ' + ' '.join(choices) + ' }' if choices else ''} }} "
    descriptor_pool.Default().Add(file)
    return message_factory.GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(f"{package}.M{len(messages) - 1}")), source


def scalar(dice, field):
    kind = Field.Type.Name(field.type)[5:].lower()
    if kind in INTEGERS:
        value = integer(dice, int(kind[-2:]))
        return value % 2 ** int(kind[-2:]) if kind[0] in "uf" else value
    if kind == "enum":
        return dice.choice([*field.enum_type.values_by_number, 99])
    return {"bool": dice.random() < 0.5, "string": text(dice), "bytes": dice.randbytes(dice.randrange(4)), "float": dice.randrange(-999, 999) / 8, "double": dice.gauss(0, 1e9)}[kind]


def is_map(field):
    return field.message_type is not None and field.message_type.GetOptions().map_entry


def fill(dice, message):
    message.SetInParent()
    if message.DESCRIPTOR.full_name == "google.protobuf.Timestamp":
        return message.FromMilliseconds(dice.randrange(-(10**12), 10**14))
    for field in [each for each in message.DESCRIPTOR.fields if dice.random() < 0.8]:
        held = getattr(message, field.name)
        for _ in range(dice.randrange(4) if field.is_repeated else 1):
            if is_map(field):
                key, value = field.message_type.fields
                fill(dice, held[scalar(dice, key)]) if value.message_type else held.update({scalar(dice, key): scalar(dice, value)})
            elif field.message_type:
                fill(dice, held.add() if field.is_repeated else held)
            else:
                held.append(scalar(dice, field)) if field.is_repeated else setattr(message, field.name, scalar(dice, field))


def plain(message):
    """What docs/formats.md says that a job gets."""
    if message.DESCRIPTOR.full_name == "google.protobuf.Timestamp":
        return message.ToDatetime(timezone.utc)

    def one(field, value):
        if field.enum_type and value in field.enum_type.values_by_number:
            return field.enum_type.values_by_number[value].name
        return plain(value) if field.message_type else value

    def whole(field, held):
        if is_map(field):
            return {key if isinstance(key, str) else str(key).lower(): one(field.message_type.fields[1], held[key]) for key in held}
        return [one(field, item) for item in held] if field.is_repeated else one(field, held)

    return {field.name: whole(field, getattr(message, field.name)) for field in message.DESCRIPTOR.fields if not field.has_presence or message.HasField(field.name)}


def cases(dice, registry, context):
    package = f"p{dice.getrandbits(40)}"
    messages = []
    for at in range(dice.randrange(1, 4)):
        messages.append(draw_fields(dice, [("E", True), *((f"M{earlier}", False) for earlier in range(at))]))
    later = build(package, messages, lambda _: True)
    earlier = build(f"{package}old", messages, lambda number: number % 3 != 2)
    for (written, source), (reader, _) in [(later, later), (later, earlier), (earlier, later)]:
        values = [written() for _ in range(3)]
        for value in values:
            fill(dice, value)
        serialize = protobuf.ProtobufSerializer(written, registry)
        records = [serialize(value, context) for value in values]
        # A job reads a record as it was written, and a reader of another version must find the same in what it writes.
        read = [lambda data, kind=kind: plain(protobuf.ProtobufDeserializer(kind)(data, context)) for kind in (written, reader)]
        yield {"schema": source, "message": written.DESCRIPTOR.name}, records, read[0], read[1], read[1]
