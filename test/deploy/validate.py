"""Validates Kubernetes objects on standard input, strictly. Custom resources are checked against the CRDs in a folder, if it is there."""
import glob
import sys

import jsonschema
import kubernetes_validate
import yaml


def closed(schema):
    if "properties" in schema and not schema.get("x-kubernetes-preserve-unknown-fields"):
        schema.setdefault("additionalProperties", False)
    for child in [*schema.get("properties", {}).values(), schema.get("items"), schema.get("additionalProperties")]:
        if isinstance(child, dict):
            closed(child)
    return schema


custom = {}
for path in glob.glob(f"{sys.argv[1]}/*.yaml"):
    spec = yaml.load(open(path), yaml.CSafeLoader)["spec"]
    for version in spec["versions"]:
        custom[f"{spec['group']}/{version['name']}", spec["names"]["kind"]] = closed(version["schema"]["openAPIV3Schema"])

for item in filter(None, yaml.load_all(sys.stdin, yaml.CSafeLoader)):
    schema = custom.get((item["apiVersion"], item["kind"]))
    if schema:
        jsonschema.Draft4Validator(schema).validate(item)
    else:
        kubernetes_validate.validate(item, "1.37", strict=True)
    print(item["kind"])
