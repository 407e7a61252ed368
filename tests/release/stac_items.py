"""Read a store's STAC Items as plain JSON, as a user's script would."""

import hashlib
import json


def items_in(root, kind):
    """The items of one kind of product in `root`/store, by name."""
    return {path.stem: json.loads(path.read_text()) for path in root.glob(f"store/catalog/{kind}/2*/*.json")}


def assets_in(root):
    """Yield each asset of the store, with the path that it links to."""
    for path in root.glob("store/catalog/*/2*/*.json"):
        for asset in json.loads(path.read_text())["assets"].values():
            yield asset, (path.parent / asset["href"]).resolve()


def damaged_assets(root):
    """The assets that are missing, or are files that do not match their checksum."""

    def is_whole(asset, path):
        if ".zarr/" in asset["href"]:
            return path.is_dir()
        return path.is_file() and asset["file:checksum"] == f"1220{hashlib.sha256(path.read_bytes()).hexdigest()}"

    return [asset["href"] for asset, path in assets_in(root) if not is_whole(asset, path)]
