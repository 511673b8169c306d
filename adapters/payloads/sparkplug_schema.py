"""The parts of Sparkplug B's protobuf schema that hold readings. The library skips every other field."""

from functools import cache
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

# Each field's number and type; a list repeats. Text is taken as bytes, since devices do not keep to UTF-8.
_VALUES = ("uint32", "uint64", "float", "double")
NUMBERS = ("int_value", "long_value", "float_value", "double_value")
_MESSAGES: dict[str, dict[str, tuple[int, str | list[str]]]] = {
    "Payload": {"timestamp": (1, "uint64"), "metrics": (2, ["Metric"]), "uuid": (4, "bytes"), "body": (5, "bytes")},
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "Properties"),
        **{name: (number, kind) for number, (name, kind) in enumerate(zip(NUMBERS, _VALUES, strict=True), 10)},
        "boolean_value": (14, "bool"),
        "template": (18, "Template"),
    },
    "Template": {"metrics": (2, ["Metric"]), "is_definition": (5, "bool")},
    "Properties": {"keys": (1, ["bytes"]), "values": (2, ["Property"])},
    "Property": {"int_value": (3, "uint32"), "string_value": (8, "bytes")},
}


@cache
def payload_class() -> Any:
    """Return the message class of a whole payload."""
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", package="sparkplug", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        for name, (number, kind) in fields.items():
            field = message.field.add(name=name, number=number)
            field.label = field.LABEL_REPEATED if isinstance(kind, list) else field.LABEL_OPTIONAL
            single = kind[0] if isinstance(kind, list) else kind
            if single in _MESSAGES:
                field.type, field.type_name = field.TYPE_MESSAGE, f".sparkplug.{single}"
            else:
                field.type = getattr(field, f"TYPE_{single.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("sparkplug.Payload"))
