"""A data file as an argument of a problem, with a method for each kind of data that it may hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from benchsplit.core.errors import InputError
from benchsplit.datasets.io.source import Source

# Every command imports this file, and few read data. So each reader is imported where it is used.
if TYPE_CHECKING:
    from benchsplit.datasets.labelled import Labelled
    from benchsplit.datasets.market import Market
    from benchsplit.datasets.picture import Picture
    from benchsplit.datasets.program import Program


@dataclass(frozen=True)
class Dataset:
    """A data set or a file. A problem takes one by declaring `dataset: Dataset = Dataset("wdbc")`.

    An experiment finds or downloads the file, and sends it to its workers. If the file's content changes,
    earlier runs are not reused.

    Each way of reading the file returns an object that also has `notes` and `warnings`. Pass those to your
    `Problem`, so that the user sees what was understood.

    Args:
        name: A name from `benchsplit list`, or a path.
        found: The file, which the experiment fills in.
    """

    name: str
    found: Source | None = None

    @property
    def source(self) -> Source:
        """The file, with its `name` and its `sha256`."""
        if self.found is None:
            raise InputError(f"The data set '{self.name}' has not been located. Run its problem with bs.run.")
        return self.found

    def read(self) -> bytes:
        """The file's bytes, for a format of your own."""
        return self.source.read()

    def labelled(
        self,
        *,
        test: "Dataset | None" = None,
        label: str | None = None,
        drop: Sequence[str] = (),
        missing: str | None = None,
        classes: str | None = None,
    ) -> "Labelled":
        """Read it as examples of two classes.

        Args:
            test: Further examples, which only test. Without them, a random fifth of the rows test.
            label: The column of labels, by name or by number from 1. By default it is the last.
            drop: Columns, or LIBSVM indices, to leave out.
            missing: "drop" leaves out the rows with missing values, which are otherwise refused.
            classes: Two labels with a comma between them. Rows of other classes are left out.

        Returns:
            `features`, `labels` of ±1, the features' `names`, and a train–test `split(seed)`.
        """
        from benchsplit.datasets.labelled import load_labelled

        test_source = None if test is None else test.source
        return load_labelled(
            self.source, test=test_source, label=label, drop=drop, missing=missing, classes=classes
        )

    def market(
        self,
        *,
        values: str | None = None,
        drop: Sequence[str] = (),
        missing: str | None = None,
        column: str | None = None,
    ) -> "Market":
        """Read it as assets' prices, their returns, or the means and the covariance of those.

        Args:
            values: "prices", "returns" or "percent", where the file leaves it in doubt.
            drop: Columns or assets to leave out.
            missing: "drop" is accepted, as by `labelled`, but is not needed. Periods with missing values are
                always dropped, with a warning.
            column: The heading of the prices or returns, such as `Close`, where an asset has several columns.

        Returns:
            The assets' `names`, and the `mean` and the `covariance` of their returns.
        """
        from benchsplit.datasets.market import load_market

        return load_market(self.source, values=values, drop=drop, missing=missing, column=column)

    def picture(self, *, rescale: bool = False, most_pixels: int = 2048**2) -> "Picture":
        """Read it as a grey picture.

        Args:
            rescale: Whether to make its lowest level black and its highest white. Messages advise
                `--set rescale=true`, so give your problem a setting of that name.
            most_pixels: A larger picture is refused.

        Returns:
            `levels`, a matrix with 0 for black and 1 for white.
        """
        from benchsplit.datasets.picture import load_picture

        return load_picture(self.source, rescale=rescale, most_pixels=most_pixels)

    def program(self) -> "Program":
        """Read it as a quadratic program, from a QPS, MPS, LP, .mat or .npz file.

        Returns:
            The objective's `quadratic`, `linear` and `constant` terms and whether to `maximise` it; the rows'
                `matrix`, `row_lower` and `row_upper`; and the variables' `lower`, `upper` and `names`.
        """
        from benchsplit.datasets.program import load_program

        return load_program(self.source)
