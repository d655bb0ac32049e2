"""Ask and tell: experiments run on a queue that rkodist knows nothing of, and end in any order."""

from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import rkodist

SLOTS, EXPERIMENTS = 4, 600


def waste(recipe: dict) -> float:
    return abs(recipe["degrees"] - 180) / 10 + {"iron": 3, "nickel": 0, "copper": 2}[recipe["catalyst"]]


space = rkodist.Space(degrees=rkodist.Real(100, 300), catalyst=rkodist.Choice(["iron", "nickel", "copper"]))
search = rkodist.Search(space)  # with a run_dir, this program could end between ask and tell

with ThreadPoolExecutor(SLOTS) as queue:
    running, left = {}, EXPERIMENTS
    while left or running:
        for trial in search.ask(min(left, SLOTS - len(running))):
            running[queue.submit(waste, trial.solution)], left = trial, left - 1
        for job in wait(running, return_when=FIRST_COMPLETED).done:
            search.tell(running.pop(job), job.result())

print(search.result.cost, search.result.solution)
