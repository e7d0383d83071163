# SPDX-License-Identifier: GPL-3.0-or-later
"""Coverage-guided fuzzing, by Atheris: ./run fuzz TARGET [SECONDS]

The corpus grows in build/fuzz/TARGET. The shortest input for each kind of failure goes to
findings/TARGET, where the tests replay it.
"""

import logging
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["gnuradio.pnc"], enable_loader_override=False):
    import gnuradio.pnc.channels.measured.files  # noqa: F401  which is else loaded on first use
    from targets import TARGETS

HERE = Path(__file__).parent


def main(name="", seconds="300"):
    if name not in TARGETS:
        sys.exit(f"name a target: {', '.join(TARGETS)}")
    target, seeds = TARGETS[name]
    corpus, findings = HERE.parents[1] / "build/fuzz" / name, HERE / "findings" / name
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds()):
        (corpus / f"seed{index}").write_bytes(seed)

    def attempt(data):
        try:
            with tempfile.TemporaryDirectory() as folder:
                target(data, Path(folder))
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "gnuradio/pnc" in frame.filename] or frames
            path = findings / f"{type(error).__name__}-in-{ours[-1].name.strip('<>_')}"
            if not path.exists():
                traceback.print_exc()
            if not path.exists() or len(data) < path.stat().st_size:
                findings.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)

    logging.disable()
    warnings.simplefilter("ignore")
    options = [f"-max_total_time={seconds}", "-timeout=30", f"-artifact_prefix={corpus}-"]
    atheris.Setup([sys.argv[0], str(corpus), *options], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
