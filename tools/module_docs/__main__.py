"""``make module-docs``"""

from __future__ import annotations

import sys

from .files import module_files
from .library import TextError


def main() -> None:
    try:
        files = module_files()
    except TextError as error:
        sys.exit(str(error))
    for path, source in files.items():
        if source != path.read_text(encoding="utf-8"):
            path.write_text(source, encoding="utf-8")
            print(f"wrote {path.name}")


if __name__ == "__main__":
    main()
