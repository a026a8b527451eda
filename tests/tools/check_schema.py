#!/usr/bin/env python3
"""Usage: check_schema.py SCHEMA DOCUMENT... Also fails on a field that the schema does not list."""

import json
import sys
from pathlib import Path

import jsonschema


def closed(schema):
    if schema.get("type") == "object" and "properties" in schema:
        schema["additionalProperties"] = False
    return schema


schema = json.loads(Path(sys.argv[1]).read_text(), object_hook=closed)
for path in sys.argv[2:]:
    jsonschema.validate(json.loads(Path(path).read_text()), schema)
