"""Find which variables interact, on a generated test problem whose groups are known."""

from seadecc_asktell import cec2013, decompose

problem = cec2013.problem(4, instance=7, dimension=200)
found = decompose(problem, problem.bounds)

true_groups = [group for group in problem.groups if len(group) > 1]
right = sum(sorted(group) in map(sorted, found.groups) for group in true_groups)
print(f"{found.evaluations} evaluations in {found.rounds} rounds")
print(f"groups found exactly: {right} of {len(true_groups)}")
