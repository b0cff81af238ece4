"""The tests run under the command's own settings, made here since they must come before numpy is imported."""

from episcen.cli import tune_process

tune_process()
