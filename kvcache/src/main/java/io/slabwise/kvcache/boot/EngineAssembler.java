package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.background.Background;
import io.slabwise.kvcache.background.BackgroundTasks;
import io.slabwise.kvcache.background.ChainWriter;
import io.slabwise.kvcache.background.Cleaner;
import io.slabwise.kvcache.background.CleaningJobs;
import io.slabwise.kvcache.background.DamagedRecordIdentifier;
import io.slabwise.kvcache.background.DirtyRecordQueue;
import io.slabwise.kvcache.background.DirtyRecordWriter;
import io.slabwise.kvcache.background.Evacuation;
import io.slabwise.kvcache.background.ExpirySweeper;
import io.slabwise.kvcache.background.FlashFaultHandler;
import io.slabwise.kvcache.background.FlushAllScheduler;
import io.slabwise.kvcache.background.FrameCommitter;
import io.slabwise.kvcache.background.GroupCommit;
import io.slabwise.kvcache.background.Mailbox;
import io.slabwise.kvcache.background.Mailbox.StrayRecord;
import io.slabwise.kvcache.background.PolicyClock;
import io.slabwise.kvcache.background.StoreSpaceLimiter;
import io.slabwise.kvcache.background.StrayRecordMover;
import io.slabwise.kvcache.background.VictimSlabReader;
import io.slabwise.kvcache.background.WatermarkTracker;
import io.slabwise.kvcache.background.WriteLanes;
import io.slabwise.kvcache.background.WriteThreads;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Guarantees;
import io.slabwise.kvcache.engine.Health;
import io.slabwise.kvcache.engine.HealthMonitor;
import io.slabwise.kvcache.engine.LifetimeClock;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.FlashDrives;
import io.slabwise.kvcache.flash.RecordAddresses;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.format.DeviceLabel.DeviceIdentity;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.format.RecordCompressor;
import io.slabwise.kvcache.format.SharedDictionary;
import io.slabwise.kvcache.items.AgeingSweep;
import io.slabwise.kvcache.items.ClaimedRecords;
import io.slabwise.kvcache.items.DirtyRecords;
import io.slabwise.kvcache.items.IndexLoader;
import io.slabwise.kvcache.items.RecordLocations;
import io.slabwise.kvcache.items.RequestAttempt;
import io.slabwise.kvcache.items.RequestLimits;
import io.slabwise.kvcache.items.Shards;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.journal.Touches;
import io.slabwise.kvcache.policy.LearnedCleaning;
import io.slabwise.kvcache.policy.VictimChooser;
import io.slabwise.kvcache.policy.WorthModel;
import io.slabwise.kvcache.policy.WriteBudget;
import io.slabwise.kvcache.recovery.DeviceSetCheck;
import io.slabwise.kvcache.recovery.DeviceSurvey;
import io.slabwise.kvcache.recovery.FrameScan;
import io.slabwise.kvcache.recovery.RecoveredState;
import io.slabwise.kvcache.recovery.Recovery;
import io.slabwise.kvcache.recovery.TombstoneLists;
import io.slabwise.kvcache.recovery.UnsyncedFrameCheck;
import io.slabwise.kvcache.scan.KeyTree;
import io.slabwise.kvcache.session.EngineSession;
import io.slabwise.kvcache.session.RecordReader;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Makes the parts of an engine, and gives each what it uses. The constructor recovers the items;
 * {@link #startBackground} then adds what writes and cleans.
 */
final class EngineAssembler {

  private final Settings settings;
  private final Guarantees guarantees;
  private final LifetimeClock clock;
  private final int cores;
  private final Deque<AutoCloseable> toFree;
  private final DeviceSizes sizes;
  private final MemoryPlan plan;
  private final FlashDrives flash;
  private final SlabPool pool;
  private final RequestLimits limits = new RequestLimits();
  private final Mailbox mailbox;
  private final Journals journals;
  private final OrderedKeys keys;
  private final @Nullable WorthModel model;
  private final Shards shards;
  private final RecordLocations locations;
  private final WatermarkTracker watermarks;
  private final Shrinking shrinking;
  private final List<String> recoveryReport = new ArrayList<>();

  /** Whatever takes native memory is pushed on {@code toFree}. */
  EngineAssembler(
      Settings settings,
      List<Device> devices,
      EngineEnvironment world,
      Deque<AutoCloseable> toFree) {
    this.settings = settings;
    this.toFree = toFree;
    guarantees = settings.guarantees();
    clock = new LifetimeClock(world.clock(), world.loop()::nanoTime);
    cores = world.cores();
    long startNanos = world.loop().nanoTime();
    List<DeviceSurvey> surveys = DeviceSurvey.ofAnswering(devices, world.loop());
    List<Device> present = surveys.stream().map(DeviceSurvey::device).toList();
    List<DeviceIdentity> identities = DeviceSetCheck.identify(surveys, settings, world.random());
    sizes = new DeviceSizes(settings, surveys, identities);
    int granuleBytes =
        Granules.forWrites(settings, sizes.slabsAtStart(), identities.get(0).slabBytes());
    plan = new MemoryPlan(settings, sizes.geometries(), granuleBytes, world.cores());
    flash = own(new FlashDrives(present, sizes.identitiesAtStart(), world.loop()));
    TombstoneLists tombstones = own(new TombstoneLists(flash, plan.startScratchBytes()));
    RecoveredState found =
        Recovery.read(
            settings, flash, surveys, world.states(), tombstones, world.random(), clock.wall());
    clock.setAhead(found.clockAheadSeconds());

    recoveryReport.addAll(found.report());
    recoveryReport.addAll(sizes.report());

    int finestGranuleBytes = Granules.forAddresses(found.drives(), flash, granuleBytes);
    var addresses = new RecordAddresses(flash, finestGranuleBytes, plan.shard().sharedBytes());
    var identifier = new DamagedRecordIdentifier(flash, plan.cleaning().maxFrameBytes());
    var keyHash = new KeyHash(identities.get(0).secret());
    flash.progress().reportTo(limits.healthMonitor());
    pool = new SlabPool(flash, settings);
    mailbox = new Mailbox(flash, own(identifier), limits);
    Touches touches = own(new Touches(addresses, plan.touchBytes()));
    journals =
        own(
            new Journals(
                flash,
                pool,
                addresses,
                touches,
                plan.deferredTombstoneBytes(),
                guarantees,
                clock,
                mailbox::wake));
    keys = settings.scans() ? own(new KeyTree(plan.orderedKeysBytes())) : OrderedKeys.NONE;
    model = PolicyFactory.worthModel(settings, addresses);
    shards =
        own(
            new Shards(
                plan.shard(),
                guarantees,
                keyHash,
                addresses,
                journals,
                keys,
                model,
                mailbox::wake));
    locations = new RecordLocations(shards, addresses, journals, guarantees, plan.dramAddsRoom());
    watermarks =
        new WatermarkTracker(
            plan.cleaning(), pool, PolicyFactory.provisioning(settings), world.loop()::nanoTime);

    shrinking = new Shrinking(sizes, flash, pool, journals, plan, guarantees);
    restore(found, tombstones, world);
    long surveyBytes = surveys.stream().mapToLong(DeviceSurvey::bytesRead).sum();
    long readBytes = surveyBytes + flash.stats().get(Stat.FLASH_BYTES_READ);
    flash.stats().add(Stat.RECOVERY_BYTES_READ, readBytes);
    flash.stats().add(Stat.RECOVERY_MILLIS, (world.loop().nanoTime() - startNanos) / 1_000_000);
  }

  Background startBackground() {
    var committer =
        new FrameCommitter(guarantees, flash.drives().size(), journals, locations, clock);
    var threads = new WriteThreads(cores, mailbox::wake);
    WriteLanes lanes = newLanes(committer, threads);
    WriteBudget budget = PolicyFactory.budget(settings, flash, plan.flashBytes());
    SharedDictionary dictionary =
        settings.compress() == Compression.NONE
            ? null
            : new SharedDictionary(settings.trainsDictionary() && journals.dictionary() == null);
    // The paper's buffers go out only when they are full.
    boolean writesByAge = settings.profile() != Settings.Profile.PAPER;
    var dirty = new DirtyRecords(shards, clock, settings.learnsWorth());
    var queue = new DirtyRecordQueue(dirty, threads, newBatches(dictionary));
    VictimChooser chooser = PolicyFactory.victimChooser(settings, model, writeStreams());
    PolicyClock ageing = newPolicyClock(chooser, committer);
    LongSupplier fillingSeconds = ageing == null ? () -> Long.MAX_VALUE : ageing::fillingSeconds;
    var writer =
        new DirtyRecordWriter(
            dirty, queue, lanes, journals, clock, budget, dictionary, fillingSeconds, writesByAge);
    var commits =
        new GroupCommit(dirty, writer, committer, journals, mailbox, guarantees.mustSync());
    CleaningJobs jobs = newCleaningJobs(committer, lanes);
    ExpirySweeper sweeper =
        PolicyFactory.cleansUnprompted(settings)
            ? new ExpirySweeper(flash, pool.fullSlabs(), journals, locations, lanes, jobs, clock)
            : null;
    var cleaner =
        new Cleaner(
            chooser,
            PolicyFactory.deadRecordLimit(settings),
            budget,
            watermarks,
            jobs,
            pool,
            lanes,
            clock);
    int reserveSlabs = plan.cleaning().reserveSlabs();
    StrayRecordMover strays = newStrayMover(lanes, dictionary);
    StoreSpaceLimiter space =
        guarantees.mayEvict()
            ? null
            : new StoreSpaceLimiter(
                flash.drives(), pool, locations, limits, reserveSlabs, plan.write());
    var flushAll =
        new FlushAllScheduler(
            guarantees, pool.fullSlabs(), journals, locations, writer, limits, mailbox, clock);
    var tasks =
        new BackgroundTasks(
            lanes, flushAll, commits, cleaner, sweeper, writer, strays, journals, space, ageing);
    var faults =
        new FlashFaultHandler(
            guarantees, flash, pool, journals, locations, lanes, cleaner, mailbox);
    var background = new Background(flash, journals, mailbox, flushAll, tasks, faults);
    // The threads must end before any memory that they use is freed.
    toFree.push(threads);
    toFree.push(background::abandon);
    background.start();
    try {
      shrinking.run(
          new Evacuation(flash, pool, journals, lanes, jobs, cleaner, mailbox, reserveSlabs));
    } catch (DeviceException e) {
      background.stop();
      throw e;
    }
    return background;
  }

  EngineSession newSession(IoLoop loop) {
    journals.beginServing();
    var attempt =
        new RequestAttempt(
            settings, shards, journals, limits, flash.progress(), clock, mailbox::wake);
    var reader =
        new RecordReader(
            loop,
            plan.readBufferBytes(),
            settings,
            flash.progress(),
            journals::dictionary,
            mailbox::reportLost);
    return new EngineSession(
        loop, shards, locations, attempt, reader, mailbox, flash.progress(), clock);
  }

  LifetimeClock clock() {
    return clock;
  }

  void reserveCasFrom(long first) {
    journals.reserveCasFrom(first);
  }

  OrderedKeys orderedKeys() {
    return keys;
  }

  /** The stats of all parts but the sessions. Any thread; the background's may be a moment old. */
  EngineStats stats() {
    var stats = new EngineStats();
    stats.addAll(flash.stats());
    shards.addTo(stats);
    pool.addTo(stats);
    watermarks.addTo(stats);
    stats.add(Stat.WRITE_STREAMS, writeStreams());
    return stats;
  }

  HealthMonitor health() {
    return limits.healthMonitor();
  }

  List<String> describe() {
    return StartupReport.of(settings, plan, flash.drives(), recoveryReport, stats());
  }

  /** The most that are in use on one drive. */
  private int writeStreams() {
    return plan.write()
        .streams()
        .handlesUsed(
            flash.drives().stream()
                .mapToInt(drive -> drive.writeStreams().count())
                .max()
                .orElse(0));
  }

  /** A store writes nothing until it is sure to fit. A cache writes what it leaves out. */
  private void restore(RecoveredState found, TombstoneLists tombstones, EngineEnvironment world) {
    var startup = new JournalStartup(settings, found, sizes, flash, pool, journals);
    var index = new IndexLoader(shards, world.cores());
    boolean whole;
    startup.prepare();
    try (tombstones;
        var scan = new FrameScan(flash, tombstones, plan.cleaning().maxFrameBytes())) {
      if (guarantees.mayEvict()) {
        startup.resume(world.random(), plan.write().granuleBytes());
      } else {
        found.drives().forEach(drive -> UnsyncedFrameCheck.run(flash, drive, scan));
        shrinking.requireRoom(found.drives(), scan, clock.millis() / 1000);
      }
      var rebuild = new IndexRebuild(settings, flash, journals, locations.addresses(), index);
      whole = rebuild.run(found.drives(), scan);
      if (keys instanceof KeyTree tree) {
        new KeyTreeRebuild(flash, locations.addresses(), index, tree).run(whole);
      }
      if (!guarantees.mayEvict()) {
        startup.resume(world.random(), plan.write().granuleBytes());
      }
      whole &= rebuild.removeDuplicates();
    }
    world.keepNewFiles().run();
    startup.finish();
    if (!whole) {
      health()
          .raise(
              Health.RECORDS_LOST,
              "the store has lost records to damage: it serves what it can verify, reports misses as errors, and refuses changes; 'slabwise inspect --salvage' copies its items out");
    }
    index.finish();
    limits.setFlushAt(found.flushAtSeconds());
    flash.stats().add(Stat.RECOVERED_ITEMS, index.items());
  }

  private WriteLanes newLanes(FrameCommitter committer, WriteThreads threads) {
    var chains =
        own(new ChainWriter(plan.write(), flash, pool, journals, committer, mailbox::wake));
    return own(new WriteLanes(plan.write(), flash, pool, journals, committer, threads, chains));
  }

  private @Nullable StrayRecordMover newStrayMover(
      WriteLanes lanes, @Nullable SharedDictionary dictionary) {
    // The classes layout sorts records by size, which would undo the mover's grouping.
    if (!settings.scans() || settings.layout() != Settings.Layout.PACKED) {
      return null;
    }
    RecordCompressor compressor = newCompressor(StrayRecord.MAX_BYTES, dictionary);
    int reserveSlabs = plan.cleaning().reserveSlabs();
    return own(
        new StrayRecordMover(
            mailbox, pool, locations, lanes, flash.stats(), reserveSlabs, compressor));
  }

  private List<ClaimedRecords> newBatches(@Nullable SharedDictionary dictionary) {
    return Stream.generate(() -> new ClaimedRecords(newCompressor(plan.batchBytes(), dictionary)))
        .limit(plan.batches())
        .toList();
  }

  private @Nullable RecordCompressor newCompressor(
      int bytes, @Nullable SharedDictionary dictionary) {
    return dictionary == null ? null : own(new RecordCompressor(bytes, dictionary));
  }

  private @Nullable PolicyClock newPolicyClock(VictimChooser chooser, FrameCommitter committer) {
    if (model == null || !(chooser instanceof LearnedCleaning cleaning)) {
      return null;
    }
    var sweep = new AgeingSweep(shards, locations, flash, model, cleaning);
    long indexCapacity = stats().get(Stat.INDEX_CAPACITY);
    return new PolicyClock(sweep, flash, pool, committer, indexCapacity, mailbox::wake);
  }

  private CleaningJobs newCleaningJobs(FrameCommitter committer, WriteLanes lanes) {
    var readers = new ArrayList<VictimSlabReader>();
    while (readers.size() < plan.cleaning().readers()) {
      readers.add(
          own(new VictimSlabReader(plan.cleaning(), guarantees, flash, locations, lanes, clock)));
    }
    return new CleaningJobs(guarantees, flash, pool, journals, committer, readers);
  }

  private <T extends AutoCloseable> T own(T part) {
    toFree.push(part);
    return part;
  }
}
