from monitor.endpoints.binary.endpoint import RatesSampler as RatesSampler  # ALIAS
from monitor.endpoints.continuous.endpoint import MeansSampler as MeansSampler  # ALIAS
from monitor.endpoints.samplers import NormalSampler as NormalSampler  # ALIAS
from monitor.endpoints.scenario import Sampler as Sampler  # ALIAS
