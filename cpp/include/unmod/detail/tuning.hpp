// The search's hand-set numbers, with what each trades. Judge a change by the totals of
// `python -m bench.corpus`, and fit the judge again after it. The integer stream has its own file,
// and a size or a limit that serves one function stands beside that function.
//
// Errors and slopes are in steps of 2 lambda, lengths in samples, and costs and leads in nats.
#pragma once

#include <cstddef>
#include <cstdint>

namespace unmod::detail::tuning {

using Samples = std::int64_t;

// Evidence

inline constexpr double kClearLead = 4.6;  ///< a hundred to one
inline constexpr double kWideLead = 9.2;  ///< that squared, which stands where many tests were made
/// What a stream has in sight. It bounds how long a start is tried, and how far the judge looks.
inline constexpr Samples kHorizon = 1024;
/// With which numpy.unwrap's answer and "never folded" start, since most records are one or the
/// other. Less changes noise that never folded, and more hides a real fold.
inline constexpr double kConventionLead = 20;
inline constexpr Samples kConventionReach =
    3072;  ///< on either side, over which that lead is spent
inline constexpr Samples kLongestBackoff = 32768;  ///< between their trials, while both keep losing
inline constexpr Samples kEnoughToTell = 96;       ///< fewer cannot earn a clear lead over noise

// The model. A change in this part needs new weights: `python -m bench.fit_model`.

/// Learning costs order / window of the error variance, 1.5% and 6%. Longer is slower to adapt.
inline constexpr Samples kLongWindow = 2048;
inline constexpr Samples kShortWindow = 256;
inline constexpr std::size_t kShortOrder = 16;
inline constexpr Samples kPathMemory = 1024;  ///< what a path's mean and its slow lattice recall
inline constexpr double kInSampleHandicap = 1.4;  ///< the short model has seen its test samples
inline constexpr double kSteadyDrift = 1.7;       ///< a steady variance stays within this ratio
inline constexpr double kLowMarginError = 0.11;   ///< a margin of 4.5: past it, more taps and paths
inline constexpr double kEasyError = 0.04;        ///< under it, stale models cost nothing
/// The prior filter is designed for a signal so loud that it errs by this much, blind and in the
/// user's band. More follows a louder onset, and less surely.
inline constexpr double kPriorError = 0.13, kHintedPriorError = 0.17;
inline constexpr double kHintedErrors[] = {0.1, 0.18, 0.25};  ///< the same, for three fixed filters
inline constexpr double kNarrowestPrior = 0.06;  ///< of the Nyquist frequency: onsets widen a band
inline constexpr double kWidestPrior = 0.8;      ///< and a wider one predicts nothing
inline constexpr double kAboveFloor = 10;  ///< a band ends where it falls to this times the noise

// Factors beside the model

/// The user's band costs a change nothing until it is this many times rarer than the likeliest.
inline constexpr float kBandCredit = 10;
/// At a low margin a steady signal's learned filter gets this share of the density, while its
/// recent errors stay under this many variances. The network alone holds 62% of such records.
inline constexpr float kSteadyShare = 0.98F, kSteadyHold = 2.5F;
/// The share of samples taken to be spoiled: until some are seen, at the most, and after one. More
/// of the last bridges longer bursts, and passes over more true corners.
inline constexpr float kOutlierRate = 5e-4F, kMostOutliers = 0.1F, kOutlierAfterOutlier = 0.2F;
inline constexpr double kTolerableError = 0.08;  ///< a spoiled sample this close is only noisy

// Decision feedback

/// A free run ends at an error of this many deviations, one in 200,000, kept between two limits.
/// Under the first, a rival count is too far off for any predictor, and only a steady signal is
/// searched for spoiled samples. Wider is faster.
inline constexpr double kGuardDeviations = 4.6;
inline constexpr double kSteadyGuard = 0.1;
inline constexpr double kLeastGuard = 0.25;
inline constexpr double kWidestGuard = 0.3;

inline constexpr Samples kRewind = 32;  ///< the errors after a slip do not stay small for this long
inline constexpr double kFreeRunLoss = 1.05;  ///< error variance that is given up for fewer taps
inline constexpr Samples kEasyRefitInterval = 1024;  ///< refits are most of an easy signal's time
inline constexpr Samples kLongestFreeRun = 16384;    ///< and are put off for this long at the most
/// Lanes are tried after this long a calm, on this many times its length, or once they have failed,
/// on this many. More wastes more work where they fail.
inline constexpr Samples kCalmForLanes = 1024;
inline constexpr Samples kBlockGrowth = 512;
inline constexpr Samples kBlockGrowthAfterFailure = 16;
inline constexpr Samples kLaneStarts = 320;  ///< places where a lane tries to start from cold
inline constexpr double kLaneLoss = 1.15;    ///< as `kFreeRunLoss`; more would hide splices
inline constexpr double kLaneEnergy = 44;    ///< in variances, which stops a lane once in 10^8
inline constexpr double kLargestLaneError = 0.436;      ///< stops one before it could round wrongly
inline constexpr double kLargestLaneDeviation = 0.065;  ///< past it, that is met too often

// The innovation test, which wakes the judge. Lower limits cost time, and higher ones miss slips.

inline constexpr double kRareEnergy = 42;        ///< of a cell, in variances: one in 2,500 of noise
inline constexpr double kSmallestSplice = 0.02;  ///< the root of the least energy, if steady,
inline constexpr double kLeastLargeError = 0.2;  ///< and if not
inline constexpr double kAlwaysLargeError = 0.4;  ///< whatever the noise

// The beam

inline constexpr Samples kLookahead = 64;      ///< a window settles as many as it looks past them
inline constexpr Samples kLongestBridge = 16;  ///< more missing samples in a row end a run
inline constexpr Samples kEcho = 8;            ///< a wrong count shows in the costs for this long
inline constexpr Samples kShortWarmUp = 64;    ///< of a path's predictors, where the signal is easy

/// A path is dropped at these odds against the best. The second holds where a slip is dearest: in
/// a steady signal, in a start from cold, and in mending. In a full beam, the limit is this share
/// of the weakest path's odds, which only saves time.
inline constexpr float kPruningMargin = 5e-4F, kWidePruningMargin = 1e-5F, kCrowdMargin = 0.25F;
/// Under these odds against the best, a sample is not called spoiled, nor does a rival keep the
/// beam awake.
inline constexpr float kNegligibleOdds = 2e-3F;
inline constexpr double kUsualBeam = 0.125;  ///< the share of `paths`; more is no better
/// A surprise needs many paths for a few steps, so the beam may take this share for this many,
/// and earns them back at this rate for each sample.
inline constexpr double kSurgeBeam = 0.5, kLongestSurge = 24, kSurgeShare = 0.1;
inline constexpr std::size_t kColdSteps = 16;  ///< from cold, these take all the paths

inline constexpr float kCalmScale = 0.08F;  ///< of errors, under which the beam may sleep
/// The judge is told of a rival at these odds, and of an error this large that costs this much.
/// Telling it more costs false alarms.
inline constexpr float kRivalOdds = 1e-2F, kSurpriseCost = 2;
inline constexpr double kNearTie = 0.15;
/// And it is this many deviations, one in 26 million. Fewer cuts a long steady record into
/// stretches too short to rule out a false lock.
inline constexpr double kSurpriseDeviations = 5.5;

// The lock detector

inline constexpr float kLeastGain = 0.1F;  ///< over uniform noise, a sample: a margin of 2.3
inline constexpr float kAlarmHeight = 10;  ///< of the CUSUM, which chance seldom explains
inline constexpr float kSpoiledCost = 1;   ///< a spoiled sample says little of the lock

// Acquisition

inline constexpr double kBankError = 0.14;  ///< of each model in the bank: a margin of 3.6
/// Failed starts are paid from a bucket of tokens, each one step of one path. It fills at this rate
/// for each of `paths` and each sample, and holds this many samples' worth; in a short record, this
/// many for each of its samples, but enough for one pass through the bank. More finds a few more
/// starts, and gives up later.
inline constexpr double kTokensAPath = 1.0 / 12;
inline constexpr double kBucket = 100'000;
inline constexpr double kBucketASample = 16;
inline constexpr double kSmallestBucket = 18'000;
inline constexpr double kSwapsAStep = 20;  ///< a lattice swap in n dimensions costs n over this
/// Tries lie this close at first, and up to this far apart as a loss drags on.
inline constexpr Samples kClosestTries = 48;
inline constexpr Samples kFurthestTries = 256;
/// Heights of the user's band over the noise, the likeliest first.
inline constexpr double kHintedDecibels[] = {46, 38, 54, 30, 62, 22, 70, 14, 78, 86, 94, 102};
inline constexpr double kNarrowBand = 0.1;      ///< a short window holds all the unknowns of one
inline constexpr double kMostColdPaths = 3000;  ///< a start from cold that needs more is not tried
inline constexpr Samples kWindowsAReduction = 8;  ///< reduction is the dear part, so it serves many
inline constexpr double kUnseenSpacing = 2;  ///< in deviations: closer choices cannot be told apart
inline constexpr double kFairOpening = -3;   ///< noise costs less once in 300 windows
inline constexpr std::size_t kPatience = 48;   ///< steps without gain, before a seed is given up
inline constexpr Samples kShortestSeed = 112;  ///< enough to learn from, and to fit between splices
inline constexpr Samples kLongSeed = 160;  ///< enough to end the search, and to teach the models
inline constexpr double kLeastSeedEvidence = 12;  ///< against uniform noise, in all
inline constexpr double kLeastSeedGain = 0.15;    ///< and for each sample
inline constexpr double kGentleSlope = 0.35;      ///< or change of slope: numpy.unwrap has no rival
inline constexpr double kRoughError = 2.5;        ///< in the model's deviations, makes a seed rough
/// A blind start comes after this many of the bank's models, and the next after as many more.
inline constexpr std::size_t kBlindInterval = 32;
/// Of an integer relation: what a unit coefficient costs beside a residual, which is about a fine
/// converter's noise, and the largest deviation of its output. Chance gives 0.29.
inline constexpr double kCoefficientCost = 0.001, kRelationDeviation = 0.2;
inline constexpr std::size_t kEnoughSeeds = 4;  ///< rough ones to compare; fewer is faster

// False locks

/// Under this lead the judge is told that a lock may be false. A stretch of this length needs twice
/// as much, and a shorter one up to the last.
inline constexpr double kOpenLead = 2.6;
inline constexpr double kShortStretch = 640;
inline constexpr double kShortOpenLead = 7;
inline constexpr Samples kProbe = 144;  ///< after a large error, looked over for a false lock
inline constexpr double kPatternEnergy = 0.1;  ///< of those samples', for a pattern to stand out
inline constexpr double kCarriedBonus = 2;  ///< for a lock that was carried from a checked stretch
inline constexpr double kRoughestWaveform = 1.1;    ///< a triangle of period 8 has 1, and noise 2
inline constexpr int kMostPatterns = 6;             ///< to remove from one stretch
inline constexpr std::size_t kPatternsScored = 3;   ///< of each proposal
inline constexpr Samples kLongPatternsShow = 8192;  ///< by then, or they are not there
inline constexpr float kLeastPhaseSpread = 0.15F;   ///< of mean slopes, for a period to be tried
inline constexpr double kProminentLine = 25;        ///< times the continuum: once in 10^5 by chance
inline constexpr double kUsualAmplitude = 20;  ///< among larger ones, some pattern fits by luck
inline constexpr double kCrowdNats = 3.2;      ///< endless rivals are 25 times as likely as one
inline constexpr double kCloseToneGain = 10;   ///< which three parameters never gain by luck
inline constexpr double kSteadySlope = 0.02;   ///< of one that wanders less, the least is meant

// Marks and other converters

inline constexpr float kWrongMark = 0.01F;      ///< a mark is a cost and no ban, as real ones err
inline constexpr float kLeastMarkRate = 0.25F;  ///< keeps a rare mark from passing for proof
inline constexpr float kSpoiledConverter = 1e-3F;    ///< the share of its samples that say nothing
inline constexpr float kWidestDisagreement = 0.03F;  ///< a variance past which any path would fit
inline constexpr float kObjection = 0.05F;  ///< ends a free run: a wrong mark, or four deviations
/// Past this share of clues against it, a path loses this factor a sample, which is as much as
/// prediction can gain.
inline constexpr float kMostMisfit = 0.3F;
inline constexpr float kMisfitPenalty = 3e-4F;
inline constexpr Samples kSideMemory = 96;  ///< offsets are learned over these, and may drift
/// Errors that a start from cold is tried at, in `kBankError`, and how many models a try takes.
inline constexpr double kMarkedSpread = 1.3;
inline constexpr double kFusedSpreads[] = {2, 6, 18, 54};
inline constexpr std::size_t kAidedTries = 48;

// Related channels

/// Of the array's model: what a leaky sum keeps, the pace of its errors' variance, and the degrees
/// of freedom of their density. Each may be halved or doubled for under a point of exact channels.
inline constexpr float kArrayLeak = 0.95F, kArrayPace = 0.05F, kArrayFreedom = 8;
/// The variance of a tap on a neighbour's past before any data, where the rest have 1.
inline constexpr double kNeighbourPrior = 0.05;
/// At 0 an instant teaches in inverse proportion to the recent variance, and at 1 all teach alike.
/// Counts go wrong in loud instants, so the taps must suit those.
inline constexpr double kLoudEmphasis = 0.7;
inline constexpr Samples kArrayTraining = 96;  ///< instants, before which it follows the advice
inline constexpr float kArrayMargin = 18;  ///< the first channel pays nearly this for a shared leap
inline constexpr float kArraySkipCost = 12;  ///< of a spoiled sample, a little over a leap's
inline constexpr float kArraySurprise = 6;  ///< deviations, which that density passes once in 3,000
/// What a sweep pays to depart from a trusted increment, and from a doubted one; this many times
/// more where its own model is weak. More copies the slips that channels share.
inline constexpr float kTrustedAdvice = 2, kDoubtedAdvice = 0.5F, kWeakModelAdvice = 8;
inline constexpr float kRelatedGain = 2;  ///< 3 dB, under which an array knows less than a tracker
inline constexpr float kLargestRelatedError = 0.22F;  ///< given all the others: a margin of 2.3
/// By which a cancellation overrules a sweep or the judge. Less lets in a neighbour's slips.
inline constexpr double kOverrulingLead = 30;
inline constexpr Samples kBetweenColdStarts = 512;  ///< one costs as much as so many instants
/// These bound the time spent on a hopeless array.
inline constexpr int kMostRounds = 24;
inline constexpr int kMostFailures = 8;
inline constexpr std::size_t kRemainderPaths = 64;

// The judge

/// A cell with higher log odds raises an alarm. This alone trades false alarms against wrong
/// results that are `ok`. Within the horizon of an alarm, lower odds are enough for doubt, which
/// trades trusted samples against unflagged slips.
inline constexpr float kAlarmLogOdds = -2.3F;
inline constexpr float kWaryLogOdds = -4.3F;
inline constexpr double kCrowd = 2;  ///< wrong cells in a block, which halve those odds
/// Added where a lock may be false, since that spoils every count, and a slip only one increment.
inline constexpr float kFalseLockLoss = 1.5F;

/// The same for an answer from elsewhere, which often has so many slips that one would be missed.
inline constexpr float kForeignAlarmLogOdds = -1.5F;
inline constexpr float kForeignWaryLogOdds = -7;
inline constexpr float kRareSurprises = 3;   ///< blocks in 16, which leave time for a longer model
inline constexpr double kDither = 1e-3;      ///< its peak; more would hide the smallest splices
inline constexpr double kRefitError = 0.07;  ///< past it, a longer model is worth its time

// `unwrap`, weights and slopes. Here a step is a turn.

inline constexpr double kSmallChange = 0.15;  ///< numpy.unwrap slips only at a kink of twice this
inline constexpr Samples kSegment = 1024;     ///< shorter follows changes sooner, and is less sure
/// Energies are over a uniform phase's. Under the first, a filter's errors have a margin of 5.
inline constexpr float kPredictableEnergy = 0.12F;
inline constexpr float kScreenDeviations = 4;  ///< lower starts more searches that fail
inline constexpr std::size_t kUnwrapPaths = 64;
/// Searches may fail on this many samples of a call, and on this share of the rest.
inline constexpr double kFirstFailures = 4096;
inline constexpr double kFailureShare = 1.0 / 512;

inline constexpr Samples kShortestCarrier = 16;
inline constexpr float kNoisiestCarrier = 0.85F;  ///< in second differences: an SNR of about 0 dB
inline constexpr float kWhiteGrowth = 2;          ///< between white noise's 1 and a random walk's 4
/// For each 8 samples, in the three passes that find its frequency. Slower cannot follow a chirp.
inline constexpr float kFrequencyDecays[] = {0.78F, 0.5F, 0.85F};
inline constexpr float kNoisyShare = 0.1F;  ///< with fewer rough samples, the last is left out
/// The first stands for numpy.unwrap. Between it and the second, a pulse would pass for noise.
inline constexpr float kCarrierDecays[] = {0.3F, 0.85F, 0.94F, 0.98F};
inline constexpr float kMostCarrierLoss = 0.4F;  ///< of 1 - cos; past it, most is some other signal
inline constexpr float kLeastCoherence = 0.3F;   ///< under it, the reference itself may slip
inline constexpr float kLeastSupport = 0.1F;     ///< in samples of the mean weight
inline constexpr float kLeastCarrierNoise = 0.02F;  ///< a spike pulls the reference about this far
/// Residuals in a row that cost this much over the usual are a jump. Two spikes of the most that
/// one can cost come just short of it. Lower gives up on more carriers, and higher smooths pulses
/// away.
inline constexpr std::size_t kJumpWindow = 12;
inline constexpr float kJumpNats = 14, kSpikeNats = 7;

inline constexpr double kWeakShare = 1.0 / 16;  ///< of its neighbours' weight: 4 times their noise
inline constexpr float kFadedShare = 0.25F;     ///< of the mean, where a carrier can stand in
inline constexpr Samples kShortestSlope = 4, kLongestSlope = 128;  ///< measured beside a gap

/// A change outside the user's slopes costs this, and a Gaussian's cost at this deviation plus the
/// noise. Less lets a counter's rare burst pass for a dip, and more adds a turn at a real dip.
inline constexpr double kBreachCost = 6.5, kSlopeTolerance = 0.02;

// Uneven times

inline constexpr double kEvenJitter = 0.01;  ///< of an interval; rounded stamps differ by as much
inline constexpr double kLongestInterval = 64;  ///< in usual ones, across which a rate is carried
/// Deviations: of the first change, of a filter's first error, and the least that earns anything.
inline constexpr double kFirstChange = 0.2, kFirstMotionError = 0.05, kLeastMotionError = 0.004;
inline constexpr double kMotionPace = 0.15;    ///< of a filter's scale: a hand turns a knob in fits
inline constexpr double kMotionSwitch = 0.01;  ///< the chance that another filter takes over
inline constexpr double kSurpriseShare = 0.01, kSurpriseWidth = 0.1;
inline constexpr double kTimedMargin = 1e-5;  ///< odds that a start at 8 turns a sample just meets
inline constexpr double kTimedRivalOdds = 0.08;  ///< which a lone jump of 0.3 turns gives

// Levels

inline constexpr double kBreakChance =
    0.005;  ///< of a slip in a cell; less is slower, and no better
inline constexpr Samples kShortestRun =
    32;  ///< a shorter run has no level, and a plateau is no rest
inline constexpr Samples kShortestTrend = 8192;  ///< a shorter run's slope is settled by its start
inline constexpr Samples kGapReach = 128;        ///< beside a gap, in which the pace is measured
inline constexpr double kMostDoubt = 0.98;       ///< the count that was carried is never ruled out
/// The baseline itself jumps at this share of breaks until some are seen, and at the most.
inline constexpr double kJumpShare = 0.1, kMostJumps = 0.9;
/// That is this many times likelier where the counts held, since something caused the break. Less
/// cuts smooth step responses, and more hides the splices that only their level gives away.
inline constexpr double kJumpCredit = 2;
inline constexpr double kMemoryCost = 1.5;  ///< for each decade, or slips would pass for wander
inline constexpr double kSamplesAlike = 8;  ///< count as one in a mean, as at an oversampling of 8
/// Variances that are added to any centre, and to a swing.
inline constexpr double kLeastCentreVariance = 1e-3, kLeastSwing = 0.06;
/// A centre is sharp if the swing is this many of its variances. Runs that agree on a sharp centre
/// earn this many times the logarithm of its sharpness, which keeps a spliced tone on one level.
inline constexpr double kSharpCentre = 8, kMatchCredit = 2;
inline constexpr double kPaceTolerance = 0.02;  ///< by which runs of one tone may differ
inline constexpr double kShortArc = 0.3;  ///< in radians squared; less looks like noise at rest
inline constexpr double kLargePeakToPeak = 1.2;  ///< a splice in such a signal could hide a step
inline constexpr double kLeastRest = 0.02;       ///< of a run, for a plateau to be its rest,
inline constexpr double kRestInADrift = 0.1;     ///< or this if it drifts
inline constexpr double kLongestRollover = 256;  ///< between two plateaus: a block of their search
inline constexpr double kDriftingShare = 0.6;    ///< of the variance, that lies between its parts
/// A mean settles the level if its interval of three deviations lies within the first of these of a
/// count, and comes within the second. A signal with a mean of its own passes one time in three.
inline constexpr double kLargestOffset = 0.5;
inline constexpr double kNearZero = 0.15;

// Mending

/// A spell is decoded again from this chance of a slip, or from the second in each cell if no run
/// gives a swing. From the third it gets half the paths, one way. All three only save time.
inline constexpr float kMendChance = 0.1F, kLostChance = 0.3F, kHopelessChance = 0.6F;
inline constexpr std::size_t kMendingPaths = 16;  ///< more is no better
/// The chance that mending leaves a place wrong: the least error of risk on the corpus.
inline constexpr double kMendingHazard = 0.2;
/// The swing is Laplace's density about the record's mean: 3 nats for each deviation, spread over
/// the 40 samples of a correlation time. Its range is this many deviations.
inline constexpr double kPull = 0.075, kSwingDeviations = 2.5;
inline constexpr double kPullBeyondSwing = 1;  ///< for each step and sample, which ends a run-away
inline constexpr double kBlindPull = 0.2, kBlindSwing = 2;  ///< with no run: near the range
/// A sample's cost for the swing grows as a logarithm past a knee, since a burst may really be so
/// loud. The knee is the first, plus the second times the squared chance of a slip.
inline constexpr double kSwingKnee = 0.1, kKneeGain = 10;

}  // namespace unmod::detail::tuning
