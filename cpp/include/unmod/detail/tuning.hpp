// Every number in the search that was set by hand, with what it trades. Judge a change by the
// totals of `python -m bench.corpus`, and fit the judge again after it.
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
inline constexpr Samples kEnoughToTell = 96;  ///< fewer cannot earn a clear lead over noise

// Models

/// Learning costs order / window of the error variance, 1.5% and 6%. Longer is slower to adapt.
inline constexpr Samples kLongWindow = 2048;
inline constexpr Samples kShortWindow = 256;
inline constexpr std::size_t kShortOrder = 16;
inline constexpr double kInSampleHandicap = 1.4;  ///< the short model has seen its test samples
inline constexpr double kSteadyDrift = 1.7;       ///< a steady variance stays within this ratio
inline constexpr Samples kSettledHistory = 1024;  ///< the slow rise into a burst can pass for less
inline constexpr double kThinError = 0.11;   ///< a margin of 4.5: past it, more taps and more paths
inline constexpr double kEasyError = 0.04;   ///< under it, stale models cost nothing
inline constexpr double kHedgeError = 0.13;  ///< more follows a louder onset, and less surely
inline constexpr double kNarrowestHedge = 0.06;  ///< of the Nyquist frequency: onsets widen a band
inline constexpr double kWidestHedge = 0.8;      ///< and a wider one predicts nothing
inline constexpr double kLouderErrors[] = {0.1, 0.14, 0.19, 0.26};  ///< margins from 5 to 2
inline constexpr double kJumpVariance = 0.02;  ///< "no change" stands for jumps, so is never sharp
inline constexpr double kAboveFloor = 10;   ///< a band ends where it falls to this times the noise
inline constexpr double kBankError = 0.14;  ///< of each model in the bank: a margin of 3.6

/// The weight that a predictor is given at each sample, so that it can take over when it is right.
/// Each such offer also shelters wrong paths, which near the limit crowd out the right one.
inline constexpr float kReadyShare = 5e-3F;
inline constexpr float kLikelyShare = 5e-4F;
inline constexpr float kUnlikelyShare = 5e-6F;
/// The share of samples taken to be spoiled, until some are seen, and at the most.
inline constexpr float kRareOutliers = 5e-4F;
inline constexpr float kMostOutliers = 0.1F;
inline constexpr double kTolerableError = 0.08;  ///< a spoiled sample this close is only noisy

// Description length

inline constexpr std::size_t kScoreOrder = 24;  ///< more taps seldom repay their cost in a seed
inline constexpr float kSwitchingRate = 0.02F;  ///< between codes, for each sample
inline constexpr float kSamplesASurprise = 64;  ///< until some are seen
inline constexpr float kCalmPace = 1.0F / 16;   ///< of the scale that passes over surprises,
inline constexpr float kCalmClip = 6;           ///< whose squares it clips at this many variances
inline constexpr float kBurstPace = 0.4F;       ///< of the scale that follows them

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
inline constexpr double kNegligibleError = 0.03;     ///< under it they are put off,
inline constexpr Samples kLongestFreeRun = 8192;     ///< for this long at the most

/// Lanes are tried after this long a calm, on this many times its length, or once they have failed,
/// on this many. More wastes more work where they fail.
inline constexpr Samples kCalmForLanes = 1024;
inline constexpr Samples kDaringLanes = 512;
inline constexpr Samples kWaryLanes = 16;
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

// The M-algorithm

inline constexpr Samples kLookahead = 64;      ///< a window settles as many as it looks past them
inline constexpr Samples kLongestBridge = 16;  ///< more missing samples in a row end a run
inline constexpr Samples kLongestReplay = 24;  ///< the mixture's weights forget within this
inline constexpr std::size_t kColdSteps = 16;  ///< from cold, these take all the paths
inline constexpr float kPruneOdds = 1e-6F;     ///< against the best path; higher is faster
inline constexpr float kRivalOdds = 1e-3F;     ///< a path this likely makes its counts ambiguous
inline constexpr double kNearTie = 0.15;       ///< and so does an error this large
/// "That sample was spoiled" costs the same ever after, so it would never be pruned. It gets this
/// many steps to come within these odds of the best.
inline constexpr std::uint32_t kOutlierTrial = 4;
inline constexpr float kOutlierOdds = 0.01F;
inline constexpr Samples kEcho = 8;         ///< a wrong count shows in the costs for this long
inline constexpr float kBankCost = 2;       ///< the handicap of a retry under the bank's models
inline constexpr float kBeyondRecall = 46;  ///< a retry this far behind is given up

// The lock detector

inline constexpr float kLeastGain = 0.1F;      ///< over uniform noise, a sample: a margin of 2.3
inline constexpr float kAlarmHeight = 10;      ///< of the CUSUM, which chance seldom explains
inline constexpr float kAmbiguousHeight = 10;  ///< lower brings more retries, which cost time
inline constexpr float kSpoiledCost = 1;       ///< a spoiled sample says little of the lock

// Acquisition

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
inline constexpr Samples kProbation = 1024;  ///< a stream waits for these, to rule out false locks
/// Heights of the user's band over the noise, the likeliest first.
inline constexpr double kHintedDecibels[] = {46, 38, 54, 30, 62, 22, 70, 14, 78, 86, 94, 102};
inline constexpr double kNarrowBand = 0.1;      ///< a short window holds all the unknowns of one
inline constexpr double kMostColdPaths = 3000;  ///< a start from cold that needs more is not tried
inline constexpr Samples kWindowsAReduction = 8;  ///< reduction is the dear part, so it serves many
inline constexpr double kUnseenSpacing = 2;  ///< in deviations: closer choices cannot be told apart
inline constexpr double kFairOpening = -3;   ///< noise costs less once in 300 windows
inline constexpr double kGoodOpening = -10;  ///< no better window is sought
inline constexpr std::size_t kPatience = 48;   ///< steps without gain, before a seed is given up
inline constexpr Samples kShortestSeed = 112;  ///< enough to learn from, and to fit between splices
inline constexpr Samples kLongSeed = 160;     ///< enough to end the search, and to teach the models
inline constexpr Samples kDeepestStart = 96;  ///< into a seed, where tracking starts both ways
inline constexpr double kLeastSeedEvidence = 12;  ///< against uniform noise, in all
inline constexpr double kLeastSeedGain = 0.15;    ///< and for each sample
inline constexpr double kSmallGain = 0.7;         ///< a sample, under which no model can be learned
inline constexpr double kGentleSlope = 0.35;      ///< or change of slope: numpy.unwrap has no rival
inline constexpr double kRoughError = 2.5;        ///< in the model's deviations, makes a seed rough
inline constexpr std::size_t kEnoughSeeds = 4;    ///< rough ones to compare; fewer is faster

// False locks

/// Under this lead the judge is told that a lock may be false. A stretch of this length needs twice
/// as much, and a shorter one up to the last.
inline constexpr double kOpenLead = 2.6;
inline constexpr double kShortStretch = 640;
inline constexpr double kShortOpenLead = 7;
inline constexpr Samples kProbe = 144;  ///< after a large error, looked over for a false lock
inline constexpr double kPatternEnergy = 0.1;  ///< of those samples', for a pattern to stand out
inline constexpr double kCarriedBonus = 2;  ///< for a lock that was carried from a checked stretch
inline constexpr double kPlainBonus = 4;    ///< for numpy.unwrap's answer, which earns no trust so
inline constexpr double kRoughestWaveform = 1.1;    ///< a triangle of period 8 has 1, and noise 2
inline constexpr double kFurtherLineCost = 8;       ///< for a rival of such a waveform
inline constexpr int kMostPatterns = 6;             ///< to remove from one stretch
inline constexpr std::size_t kPatternsScored = 3;   ///< of each proposal
inline constexpr Samples kLongPatternsShow = 8192;  ///< by then, or they are not there
inline constexpr float kLeastPhaseSpread = 0.15F;   ///< of mean slopes, for a period to be tried
inline constexpr double kProminentLine = 25;        ///< times the continuum: once in 10^5 by chance
inline constexpr double kLineCost = 5;         ///< most signals have no line at a given frequency
inline constexpr double kUsualAmplitude = 20;  ///< among larger ones, some pattern fits by luck
inline constexpr double kCrowdNats = 3.2;      ///< endless rivals are 25 times as likely as one
inline constexpr double kCloseToneGain = 10;   ///< which three parameters never gain by luck
inline constexpr double kSteadySlope = 0.02;   ///< of one that wanders less, the least is meant,
inline constexpr double kAliasCost = 5.6;      ///< by a little more than a clear lead

// Marks and other converters

inline constexpr float kWrongMark = 0.01F;      ///< a mark is a cost and no ban, as real ones err
inline constexpr float kLeastMarkRate = 0.25F;  ///< keeps a rare mark from passing for proof
inline constexpr float kSpoiledConverter = 1e-3F;    ///< the share of its samples that say nothing
inline constexpr float kWidestDisagreement = 0.03F;  ///< a variance past which any path would fit
inline constexpr float kObjection = 0.05F;  ///< ends a free run: a wrong mark, or four deviations
/// Past this share of clues against it, a path loses this factor a sample, which is as much as
/// prediction can gain.
inline constexpr float kMostMisfit = 0.3F;
inline constexpr float kBelied = 3e-4F;
inline constexpr Samples kSideMemory = 96;    ///< offsets are learned over these, and may drift
inline constexpr Samples kSideExcerpt = 128;  ///< a pattern that clues can see shows within these
inline constexpr int kLongestLeap = 16;  ///< unforeseen counts that other converters can vouch for
/// Errors that a start from cold is tried at, in `kBankError`, and how many models a try takes.
inline constexpr double kMarkedSpread = 1.3;
inline constexpr double kFusedSpreads[] = {2, 6, 18, 54};
inline constexpr std::size_t kAidedTries = 48;

// Related channels

/// A rival's squared distance, in variances. Gaussian errors need 14, but real ones have tails.
inline constexpr double kClearGap = 24;
inline constexpr double kRelatedGain = 2;  ///< 3 dB, under which an array knows less than a tracker
inline constexpr double kArrayPace = 1.0 / 16;  ///< at which a sweep notices a burst or a loss
inline constexpr double kArrayOutlier = 6;      ///< in variances; no instant teaches more
inline constexpr Samples kLongestOpen = 128;    ///< after an ambiguity, before a channel is lost
inline constexpr Samples kBetweenColdStarts = 512;  ///< one costs as much as so many instants
/// These bound the time spent on a hopeless array.
inline constexpr int kMostRounds = 24;
inline constexpr int kMostFailures = 5;
inline constexpr std::size_t kRemainderPaths = 64;

// The judge

/// A cell with higher log odds raises an alarm. This alone trades false alarms against wrong
/// results that are `ok`. Within reach of an alarm, lower odds are enough for doubt, which trades
/// trusted samples against unflagged slips.
inline constexpr float kAlarmLogOdds = -2.3F;
inline constexpr Samples kVigilance = 1024;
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
/// Departures from numpy.unwrap are one dispute across this long a pause, and up to this length.
inline constexpr Samples kLongestPause = 24;
inline constexpr Samples kLongestDispute = 1024;
inline constexpr Samples kCoincidenceReach = 1024;  ///< what a stream has in sight on either side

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

// Levels

inline constexpr double kBreakChance = 0.02;   ///< across likelier slips, the level is chosen anew
inline constexpr Samples kLongestSpell = 128;  ///< of such cells, for one break
inline constexpr double kMostDoubt = 0.8;      ///< the decoder's own level is never ruled out
inline constexpr double kLeastCentreVariance = 1e-3;  ///< no two runs agree better than 0.03 steps
/// Runs are taken to share their centre this often, if their variance is well over this many times
/// that of the centre. A random walk's is not.
inline constexpr double kStationaryShare = 0.9;
inline constexpr double kSharpCentre = 15;
inline constexpr double kLeastScatter = 0.02;   ///< of a signal that moves; noise has less
inline constexpr double kMostSupport = 3;       ///< runs in a row that it takes to give up a centre
inline constexpr double kPaceTolerance = 0.02;  ///< by which runs of one tone may differ
inline constexpr double kWander = 0.5;  ///< of a centre that is not shared, beside the swing
inline constexpr double kOwnLevelShare = 0.02;   ///< the weight of zero as a centre, after a loss
inline constexpr double kSwingDeviations = 2.5;  ///< untrusted counts beside a slip stay within
inline constexpr float kRunawayChance = 0.9F;    ///< of a slip, for counts to be held so
inline constexpr Samples kFurthestSwings = 20;   ///< a burst that comes back may go this far
inline constexpr Samples kShortestPlateau = 32;  ///< a shorter one may be a turning point
inline constexpr double kLeastRest = 0.02;       ///< of a run, for a plateau to be its rest,
inline constexpr double kRestInADrift = 0.1;     ///< or this if it drifts
inline constexpr double kDriftingShare = 0.6;    ///< of the variance, that lies between its parts
/// A mean settles the level if its interval of three deviations lies within the first of these of a
/// count, and comes within the second. A signal with a mean of its own passes one time in three.
inline constexpr double kLargestOffset = 0.5;
inline constexpr double kNearZero = 0.15;

}  // namespace unmod::detail::tuning
