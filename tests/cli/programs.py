# SPDX-License-Identifier: GPL-2.0-or-later
"""Running mldtool and mldsnoopd."""

import json
import subprocess

from lab import BUILD

FAILURE = 255


def run(program, *arguments, status=0, stdin=b"", **options):
    """Checks the exit status, and that the output is UTF-8."""
    options.setdefault("stdout", subprocess.PIPE)
    result = subprocess.run([BUILD / program, *arguments], input=stdin, stderr=subprocess.PIPE,
                            timeout=120, **options)
    result.stdout, result.stderr = (result.stdout or b"").decode(), result.stderr.decode()
    assert result.returncode == status, result.stderr
    return result


def mldtool(command, *arguments, **options):
    return run("mldtool", *command.split(), *arguments, **options)


def mldtool_json(command, *arguments, **options):
    return json.loads(mldtool(f"-j {command}", *arguments, **options).stdout)


def refusal(command, *arguments, **options):
    """The message of a failure, which must be the same as text and as JSON."""
    message = mldtool_json(command, *arguments, status=FAILURE, **options)["error"]
    result = mldtool(command, *arguments, status=FAILURE, **options)
    assert result.stdout == ""
    assert result.stderr.splitlines()[0] == f"Error: {message}"
    return message
