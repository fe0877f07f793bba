package io.slabwise.kvcache.boot;

import io.slabwise.kvcache.Compression;
import io.slabwise.kvcache.Mode;
import io.slabwise.kvcache.compress.Packer;
import io.slabwise.kvcache.engine.OrderedKeys;
import io.slabwise.kvcache.engine.Settings;
import io.slabwise.kvcache.engine.Stat;
import io.slabwise.kvcache.flash.Flash;
import io.slabwise.kvcache.flash.Owners;
import io.slabwise.kvcache.flash.SlabPool;
import io.slabwise.kvcache.format.DeviceLabel.Identity;
import io.slabwise.kvcache.format.KeyHash;
import io.slabwise.kvcache.gc.Cleaner;
import io.slabwise.kvcache.gc.Gatherer;
import io.slabwise.kvcache.gc.Workshop;
import io.slabwise.kvcache.index.Addresses;
import io.slabwise.kvcache.journal.CasLease;
import io.slabwise.kvcache.journal.Journals;
import io.slabwise.kvcache.policy.CleaningPolicy;
import io.slabwise.kvcache.policy.WriteBudget;
import io.slabwise.kvcache.recovery.Identities;
import io.slabwise.kvcache.recovery.Recovery;
import io.slabwise.kvcache.recovery.Survey;
import io.slabwise.kvcache.scan.KeyRebuild;
import io.slabwise.kvcache.scan.KeyTree;
import io.slabwise.kvcache.session.Parts;
import io.slabwise.kvcache.shard.Admission;
import io.slabwise.kvcache.shard.Shards;
import io.slabwise.kvcache.shard.Signals;
import io.slabwise.kvcache.write.Flusher;
import io.slabwise.kvcache.write.FrameCommit;
import io.slabwise.kvcache.write.Lanes;
import io.slabwise.libssd.Device;
import io.slabwise.libssd.DeviceException;
import io.slabwise.libssd.IoLoop;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Puts an engine together, in two steps: first the parts that recovery fills, then the ones that
 * run. Whatever takes native memory goes on the list of things to free.
 */
final class Assembly {
  private static final Logger LOG = LoggerFactory.getLogger(Assembly.class);

  /** An engine that is running. */
  record Running(Parts parts, Background background, Figures figures, List<String> description) {}

  private final Settings settings;
  private final Environment world;
  private final Deque<Runnable> toFree;
  private final Plan plan;
  private final Flash flash;
  private final Addresses addresses;
  private final Recovery recovery;
  private final Signals signals;
  private final SlabPool pool;
  private final Journals journals;
  private final Shards shards;
  private final CasLease cas;
  private @Nullable Background background;

  Assembly(Settings settings, List<Device> devices, Environment world, Deque<Runnable> toFree) {
    this.settings = settings;
    this.world = world;
    this.toFree = toFree;
    long startNanos = world.loop().nanoTime();
    List<Survey> surveys = survey(devices, world.loop());
    List<Device> present = surveys.stream().map(Survey::device).toList();
    List<Identity> identities =
        Identities.of(
            surveys, settings.mode() == Mode.STORE, settings.leastGranuleBytes(), world.random());
    int granuleBytes = identities.get(0).granuleBytes();
    plan = new Plan(settings, present.stream().map(Device::geometry).toList(), granuleBytes);
    flash = new Flash(present, identities, world.loop());
    addresses =
        new Addresses(
            flash.slabs().size(), flash.slabBytes(), granuleBytes, plan.shard.sharedBytes());
    recovery =
        new Recovery(
            plan.recovery(world.cutDevices()),
            flash,
            surveys,
            world.states(),
            world.random(),
            world.clock().millis());
    toFree.push(recovery::close);
    signals = new Signals(world.loop());
    pool = new SlabPool(flash, plan.journalReserveSlabs());
    var context =
        new Journals.Context(
            recovery.run(),
            plan.rules.commits(),
            world.clock(),
            world.random(),
            signals::kick,
            this::dropEverything);
    journals = new Journals(flash, pool, addresses, context);
    toFree.push(journals::close);
    OrderedKeys keys = settings.scans() ? openKeyTree() : OrderedKeys.NONE;
    shards = new Shards(plan.shard, flash, addresses, journals, signals, keys);
    toFree.push(shards::close);
    recovery.resumeJournals(pool, journals);
    cas = recovery.rebuild(pool, addresses, journals, shards);
    if (keys instanceof KeyTree tree) {
      new KeyRebuild(flash, addresses, shards, tree).run(recovery.hasLostRecords());
    }
    long surveyBytes = surveys.stream().mapToLong(Survey::bytesRead).sum();
    flash
        .counters()
        .add(Stat.RECOVERY_BYTES_READ, surveyBytes + flash.counters().get(Stat.FLASH_BYTES_READ));
    flash.counters().add(Stat.RECOVERY_MILLIS, (world.loop().nanoTime() - startNanos) / 1_000_000);
  }

  Running start() {
    var frames = new FrameCommit(flash, addresses, journals, shards, plan.rules.commits());
    var lanes = new Lanes(plan.write, flash, pool, journals, frames);
    toFree.push(lanes::close);
    var shop =
        new Workshop(
            plan.cleaning, flash, pool, journals, shards, addresses, lanes, frames, world.clock());
    WriteBudget budget = Policies.budget(settings, flash);
    Packer packer = packer();
    var flusher = new Flusher(shards, lanes, world.clock(), gate(budget), packer);
    var gatherer = new Gatherer(shop, packer);
    toFree.push(gatherer::close);
    CleaningPolicy policy = Policies.cleaning(settings);
    var cleaner =
        new Cleaner(
            shop,
            budget == null ? policy : budget.restrain(policy),
            Policies.provisioning(settings));
    toFree.push(cleaner::close);
    var admission = new Admission(shards);
    if (recovery.hasLostRecords()) {
      admission.markDamaged();
    }
    var work = new Background(settings, shop, flusher, cleaner, gatherer, signals, admission, cas);
    background = work;
    toFree.push(work::abandon);
    var hash = new KeyHash(flash.drives().get(0).identity().secret());
    var owners = new Owners(flash, plan.cleaning.pageBytes(), plan.cleaning.maxFrameBytes());
    toFree.push(owners::close);
    var parts =
        new Parts(
            plan.rules,
            hash,
            shards,
            flash,
            addresses,
            journals,
            cas,
            admission,
            signals,
            gatherer,
            owners,
            world.clock(),
            work::flushAll);
    var figures = new Figures(shop, cleaner);
    work.start(recovery.flushAtSeconds());
    return new Running(parts, work, figures, figures.describe(settings, plan, recovery.report()));
  }

  private Flusher.Gate gate(@Nullable WriteBudget budget) {
    if (budget == null) {
      return askedForAgain -> true;
    }
    return askedForAgain -> {
      budget.update(world.loop().nanoTime(), flash.counters().get(Stat.FLASH_BYTES_WRITTEN));
      // Turning an item away may take a tombstone.
      return budget.admits(askedForAgain) || !journals.haveRoomFor(1);
    };
  }

  private @Nullable Packer packer() {
    if (settings.compress() == Compression.NONE) {
      return null;
    }
    var packer = new Packer(journals, plan.maxRecordBytes, settings.trainsDictionary());
    toFree.push(packer::close);
    return packer;
  }

  private KeyTree openKeyTree() {
    var tree = new KeyTree(plan.orderedKeysBytes);
    toFree.push(tree::close);
    return tree;
  }

  private void dropEverything() {
    Objects.requireNonNull(background).dropEverything();
  }

  private static List<Survey> survey(List<Device> devices, IoLoop loop) {
    var surveys = new ArrayList<Survey>();
    for (Device device : devices) {
      Survey survey = Survey.of(device, loop);
      if (survey.isLost()) {
        LOG.error("{} does not answer, and is left out", device.name());
      } else {
        surveys.add(survey);
      }
    }
    if (surveys.isEmpty()) {
      throw new DeviceException("no device answers; check the drives, or give another --device");
    }
    return surveys;
  }
}
