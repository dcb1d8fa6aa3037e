"""The public functions that build models. Each is marked `@entry`, and `parse` accepts exactly those."""

from gfam._api.catalogue.baselines import *  # noqa: F403
from gfam._api.catalogue.combinations import *  # noqa: F403
from gfam._api.catalogue.families import *  # noqa: F403
from gfam._api.catalogue.flexible import *  # noqa: F403
from gfam._api.catalogue.formulas import *  # noqa: F403
from gfam._api.catalogue.generators import *  # noqa: F403
from gfam._api.catalogue.transforms import *  # noqa: F403
