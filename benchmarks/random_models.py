"""Judge netcert on seeded random models: python -m benchmarks.random_models [COUNT [FIRST_SEED]]

The models are stable or unstable, continuous or sampled, with or without a mass matrix, and well
or badly scaled. An answer is undecided without a verdict, or without a bracket within 1 %.
"""

import sys

import netcert
from tests.analysis.random_models import falsehood, is_decided, random_case


def main(count: int = 5000, first_seed: int = 0) -> int:
    false, undecided, unverified = set(), set(), set()
    for seed in range(first_seed, first_seed + count):
        case = random_case(seed)
        for ask in (netcert.stability, netcert.h2, netcert.hinf):
            result = ask(case.system)
            if flaw := falsehood(case, result):
                false.add(seed)
            elif not is_decided(result):
                undecided.add(seed)
            elif not result.verified:
                unverified.add(seed)
            else:
                continue
            print(f"seed {seed} ({case.kind}): {flaw or result}", flush=True)
    print(
        f"{count} models: {len(false)} with a false answer, {len(undecided)} with an undecided "
        f"one ({100 * len(undecided) / count:.2f} %), {len(unverified)} unstable without a proof"
    )
    return 1 if false else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
