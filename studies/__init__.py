"""Each published study's figures and tables, beside the paper's. A study is one YAML file in this folder."""
