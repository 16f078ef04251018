"""The first stage of an experiment: build every instance once, so that bad input shows before any run."""

from dataclasses import dataclass, replace

from benchsplit.core.errors import InputError, UnreachableSettingError, describe
from benchsplit.datasets.catalogue import DataFolder
from benchsplit.experiments import steps, worker
from benchsplit.experiments.config.experiment import Config
from benchsplit.experiments.plan import instances_of, runs_of, tuning_instance
from benchsplit.experiments.preparing import report_findings
from benchsplit.experiments.resources import Resources
from benchsplit.experiments.state import Description, InstanceState
from benchsplit.experiments.store import instance_key, key_of
from benchsplit.problems.settings import plain


@dataclass
class BuiltExperiment:
    config: Config
    states: list[InstanceState]
    skipped: list[str]  # a sentence on each instance that was left out


@dataclass
class Builder:
    """Builds a config's instances in this process."""

    data: DataFolder
    resources: Resources

    def build(self, config: Config, *, among_problems: bool) -> BuiltExperiment:
        """Build each instance. `among_problems` says whether the same command runs other problems too."""
        runs = runs_of(config)
        for planned in runs:
            steps.require_a_step(planned)

        built = BuiltExperiment(config, [], [])
        for instance in instances_of(config, self.data, self.resources.listener):
            max_iter = config.max_iter(instance.settings)
            limited_runs = [replace(planned, max_iter=max_iter) for planned in runs]
            state = InstanceState(config, instance, limited_runs, among_problems)
            try:
                self._describe(state)
            except InputError as error:
                built.skipped.append(f"Skipped {instance.label}. {error}")
                nothing_is_left = len(built.skipped) == len(config.instances)
                if nothing_is_left or not _may_be_skipped(state, error):
                    raise
                self.resources.listener.warn(built.skipped[-1])
            else:
                built.states.append(state)

        if config.options.tuning_seed is not None:
            self._add_tuning_instances(built.states, config.options.tuning_seed)
        return built

    def _add_tuning_instances(self, states: list[InstanceState], seed: int) -> None:
        """Instances that differ only in their seed are all tuned on one more instance, with this seed."""
        by_settings: dict[str, InstanceState] = {}
        for state in states:
            runs = [planned for planned in state.planned if planned.needs_tuning]
            if not runs:
                continue
            instance = tuning_instance(state.instance, seed)
            settings = repr(plain(instance.settings))
            if settings not in by_settings:
                extra = InstanceState(state.config, instance, runs, state.among_problems, only_tunes=True)
                try:
                    self._describe(extra)
                except InputError as error:
                    raise InputError(
                        f"The instance to tune on, {instance.label}, cannot be built, so change "
                        f"--tuning-seed. {error}"
                    ) from error
                by_settings[settings] = extra
            state.tuned_on = by_settings[settings]

    def _describe(self, state: InstanceState) -> None:
        """Fill in the instance's description, and pass on its notes and warnings."""
        # A self-contained problem depends only on its settings and data, and the key changes with those.
        # Any other problem may have read a file that has changed since, so it is always built again.
        may_reuse = state.config.kind.self_contained
        key = key_of("description", instance_key(state.instance))
        description = self.resources.store.get(key, Description) if may_reuse else None
        if description is None:
            description = self._build_or_give_up(state)
            if description is None:
                return
            if may_reuse:
                self.resources.store.put(key, description)

        state.description = description
        state.tell(self.resources.listener.note, description.notes)
        state.tell(self.resources.listener.warn, description.warnings)
        report_findings(state, self.resources.listener)

    def _build_or_give_up(self, state: InstanceState) -> Description | None:
        """Bad input ends the command. A bug in a user's problem only fails this instance's runs."""
        self.resources.listener.doing(f"Checking {state.title}")
        total_runs = len(state.wanted()) * len(state.config.instances)
        try:
            with self.resources.executor.memory_of_one_worker(total_runs):
                return _build(state, self.resources.cache)
        except (InputError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            # A self-contained problem reads nothing but its settings, so its ValueError is about one of them.
            is_refused_setting = isinstance(error, ValueError) and state.config.kind.self_contained
            if is_refused_setting:
                raise InputError(str(error)) from error
            state.give_up(describe(error))
            return None


def _may_be_skipped(state: InstanceState, error: InputError) -> bool:
    """Whether the user did not choose what failed: a default value, or one of the files in a folder."""
    config, instance = state.config, state.instance
    default_is_unreachable = isinstance(error, UnreachableSettingError) and error.setting not in config.chosen
    file_was_in_a_folder = any(
        instance.settings[name] in config.found_in_folders for name in instance.sources
    )
    return default_is_unreachable or file_was_in_a_folder


def _build(state: InstanceState, cache: worker.ProblemCache) -> Description:
    cache.forget()  # so that two problems are never in memory at once
    problem = worker.build(state.instance)
    if not state.config.kind.self_contained:
        # The signature is the operators' values at a few test points, and shows whether the problem has
        # changed. It is part of every later key in the store, so it has to be known now.
        state.inspection = worker.examine(problem)
        state.instance = replace(state.instance, signature=tuple(state.inspection.findings.signature))
    cache.keep(state.instance, problem)
    return Description(
        facts=plain(dict(problem.facts)),
        notes=list(problem.notes),
        warnings=list(problem.warnings),
        states_optimum=problem.optimum is not None,
    )
