"""Compare two lists of public names: adding passes, and removing fails."""


def broken_promises(pinned, current):
    """Describe each pinned name that is gone, and each argument or flag that has become required."""
    broken = []
    for section, owners in pinned.items():
        for owner, names in owners.items():
            now = current.get(section, {}).get(owner)
            if now is None:
                broken.append(f"{section}: {owner} is gone")
            elif section.startswith("required"):
                broken += [f"{section}: {owner} now needs {name}" for name in sorted({*now} - {*names})]
            else:
                broken += [f"{section}: {owner} has lost {name}" for name in sorted({*names} - {*now})]
    return broken


def joined(first, second):
    """Two lists of names as one. They may share sections, but no owner."""
    return {section: first.get(section, {}) | second.get(section, {}) for section in first | second}
