import json


def schema() -> None:
    """Print a JSON Schema of scenarios, for editors.

    \b
    Example:
      episcen schema > episcen.schema.json
    """
    from episcen.scenario.json_schema import json_schema

    print(json.dumps(json_schema(), indent=1))
