"""Models of any size."""


def chain(dimension: int, degree: int) -> str:
    """Damped rotations in pairs, each driven by the pair before it."""
    names = [f"x{index}" for index in range(1, dimension + 1)]
    lines = [f"state {', '.join(names)}: real;", *(f"init {x} in [-0.1, 0.1];" for x in names)]
    for index in range(0, dimension, 2):
        first, second = names[index : index + 2]
        drive = f" + 0.01 * {names[index - 1]}" if index else ""
        lines.append(f"{first}' = 0.54 * {first} - 1.44 * {second}{drive};")
        lines.append(f"{second}' = 0.36 * {first} + 0.54 * {second};")
    bound = 0.6 * max(1, dimension / 8) ** 0.5
    return (
        f"system Chain {{ {' '.join(lines)} }}\n"
        f"property bounded: forall a. G abs({names[-2]}[a]) <= {bound:.2f};\n"
        f"hint bounded {{ degree = {degree}; }}\n"
    )


def wide(count: int) -> str:
    """One system of `count` variables with a certificate, in about four lines for each."""
    indices = range(count)
    members = "".join(
        f"  state x{i}: real in [0, 10];\n  init x{i} <= 1;\n"
        f"  x{i}' = x{i} / 2 + x{(i + 1) % count} / 4;\n"
        for i in indices
    )
    barrier = "\n    && ".join(f"x{i}[a] <= 1" for i in indices)
    return (
        f"system Wide {{\n{members}}}\nproperty low: forall a. G x0[a] <= 2;\n"
        f"certificate low {{\n  barrier = {barrier};\n}}\n"
    )


def updated_by(update: str, members: str = "") -> str:
    return (
        f"system S {{ state x: real; init x == 0; {members} x' = {update}; }}\n"
        "property p: forall a. G x[a] >= 0;\n"
    )


def squares(keyword: str) -> str:
    return "".join(f"{keyword} s{i + 1} = s{i} * s{i};\n" for i in range(60))
