import json


def schema() -> None:
    """Print a JSON Schema of scenarios, for editors.

    \b
    Example:
      episcen schema > episcen.schema.json
    """
    from episcen.scenario.schema import json_schema

    print(json.dumps(json_schema(), indent=1))
