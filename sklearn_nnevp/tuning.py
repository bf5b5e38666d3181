"""The numbers that steer a fit, each with its reason.

A law's prior stands beside its equation, and the priors on the scatter in ``training/priors.py``.
"""

# ---- What a strain can be

# A first row this close to zero is gauge noise; a larger one means that the start is missing.
UNLOADED_STRAIN = 2e-5
# No test reaches this true strain, so a larger one is in per cent.
MAX_STRAIN = 3.0
# The offset of the proof stress.
PROOF_STRAIN = 2e-3
# Nearly any metal is elastic up to here, and a smaller turn of the strain may be gauge noise.
SURELY_ELASTIC = 5e-4

# ---- Which points are fitted

# More points than these add time, and no detail that a law could follow.
MONOTONIC_POINTS, HISTORY_POINTS, CREEP_POINTS = 64, 1000, 24
# A creep curve is drawn in this many steps between its points, so that its rate is smooth.
CREEP_STEPS_BETWEEN = 4
# The first point of a creep curve weighs this much, as nothing is known of the rate before it.
FIRST_CREEP_WEIGHT = 0.1
# A point in a crowd still weighs this much of an even share.
LEAST_WEIGHT = 0.02
# On the elastic line the gauge's noise counts E-fold, so such rows of a history weigh this much.
ELASTIC_WEIGHT = 0.4
# An elastic start within this share of the modulus is sound, and its yield knee is fitted.
SOUND_ELASTIC_ERROR = 0.1
# Stage II hardening, the steepest there is, stays under about E / 50 in a polycrystal. A steeper
# stretch below this strain is the machine's.
STEEPEST_HARDENING, LONGEST_TOE = 1 / 20, 0.02
# Rows on the other side of zero that reach less than this share are gauge noise, not a test.
LEAST_SECOND_SIDE = 0.05
# A history within this strain, and this share of its end, of a straight line has one rate.
STRAIGHT_STRAIN, STRAIGHT_SHARE = 1e-4, 1e-3
# A curve's doubtful start is a share of the typical strain, but many cycles do not lengthen it.
LONGEST_TYPICAL_STRAIN = 0.5

# ---- The plan

# A furnace holds its setting to within this range, in kelvin, so closer temperatures are one.
STEADY_TEMPERATURE = 3.0
# Self-heating is phased in between these rates in 1/s. Slower tests show nothing of it.
WARMING_RATES = (0.02, 0.2)
# Softening is fitted only on strong evidence, as a fall is often a flaw of the test.
LOG_ODDS_AGAINST_SOFTENING = 10.0
# A strain that turns back by this many yield strains loads the other way.
REVERSAL = 1.5

# ---- The simulation

# Training can take wider knots and longer steps than prediction: both stay far inside the noise.
KNOT_SPACING, TOLERANCE = 1 / 6, 3e-5
# A surface has several times the weights, so each step of its Jacobian costs that much more.
SURFACE_TOLERANCE = 1e-4
# A surface can bend between knots a whole e-fold of rate apart, and a fit would exploit that.
SURFACE_RATE_STEP = 0.5

# ---- The search

ITERATIONS = {"lm": 200, "adamw": 500}
# The seed moves the starting point by this many prior deviations, and leaves the prior alone.
JITTER = 0.01
# Where the prior puts glide out of reach, the stress has no gradient towards it. So a search
# starts with this share of that margin.
FIRST_GLIDE_MARGIN = 0.5
# Most weights are logarithms, and a longer step than this leaves any linearisation behind.
LONGEST_STEP = 1.5
# A failed trial is followed by one of a share of its length between these, but only so often.
SHORTENING, MOST_TRIALS = (0.15, 0.5), 8
# Its length, and that of a step that was too long, aim at these shares of what might just do.
SAFE_TRIAL, SAFE_LENGTH = 0.7, 0.8
# A step that gains less than this share of its promise is corrected, if that might add the second.
KEPT_PROMISE, WORTH_CORRECTING = 0.6, 0.1
# A correction longer than this share of its step is not of second order.
LARGEST_CORRECTION = 0.5
# Of the prior's curvature, which every direction has at least.
SLIGHT_DAMPING = 0.1
# The last Jacobian serves, and saves most of a step, until a weight has moved this far, or the
# stress by this share of the misfit.
STILL_LINEAR_WEIGHT, STILL_LINEAR_STRESS = 0.3, 0.3
# The scales have settled once none moves by more than this in its logarithm.
SETTLED_SCALES, MOST_SCALE_UPDATES = 0.03, 30
# Once the stress has stopped moving, and for a band, this is near enough.
IDLE_SCALES = 0.1
# A step is idle if its change of the stress, squared, is this times ``tol`` of the misfit's square.
IDLE_STRESS = 0.01
# Where specimens scatter, a law gains nothing from settling more finely than for this misfit.
USUAL_MISFIT = 0.02
# A fit that is worse than this may be crossing a plateau, and settles as finely as for this.
POOR_MISFIT = 0.04
# The factor on a scale's move when it swings back, and when it goes on.
RELAXATION = (0.6, 1.5)
# That lengthens the move by no more than the first factor, or than the second in its logarithm.
LONGEST_STRIDE, FURTHEST_OVERSHOOT = 3.0, 0.15
# While the linearisation stays as it is, every scale creeps, and may take this stride.
SETTLING_STRIDE = 1.5
# A stage ends, at its best point, after so many steps that have not bettered it.
PATIENCE = 4
# The floor under the noise follows the misfit down once that has fallen to this share.
FLOOR_STEP = 0.98
# A linear forecast of the log evidence may fall short by about this much.
FORECAST_MARGIN = 30.0
# It is given up once so many more updates, each as good as the last, could not get there.
FORECAST_STEPS = 10
# It has settled once an update changes the odds by less than this share.
SETTLED_FORECAST = 0.2
# Replicates are solved together in blocks of at most this many, which keeps the cost linear.
LARGEST_BLOCK = 16
# The paper's cosine schedule ends at this share of its first learning rate.
LAST_LEARNING_RATE = 0.1
# AdamW has levelled off if so many epochs gained under this share of the misfit, or of the stress.
LEVEL_EPOCHS, LEVEL_MISFIT, LEVEL_STRESS = 50, 0.05, 5e-4

# ---- The band

# A mode less probable than this adds nothing that shows in a band.
NEGLIGIBLE_MODE = 1e-4
# Past the tested strain, metals do what no fitted law foresees: a plateau ends, a stage of
# hardening begins. This is that error, as a share of the stress for each e-fold of the strain.
UNFORESEEN = 0.15
