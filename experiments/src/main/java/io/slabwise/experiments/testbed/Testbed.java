package io.slabwise.experiments.testbed;

import io.slabwise.experiments.LabOptions;
import io.slabwise.experiments.report.LatencyHistogram;
import io.slabwise.experiments.report.ProgressBar;
import io.slabwise.experiments.trace.CacheAccess.CacheAccessKind;
import io.slabwise.experiments.workload.PaperWorkload;
import io.slabwise.experiments.workload.PoissonArrivals;
import io.slabwise.experiments.workload.ValueGenerator;
import io.slabwise.kvcache.boot.Engines;
import io.slabwise.kvcache.engine.Engine;
import io.slabwise.kvcache.engine.EngineStats;
import io.slabwise.kvcache.engine.Outcome;
import io.slabwise.kvcache.engine.Session;
import io.slabwise.libssd.VirtualLoop;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.LongConsumer;

/**
 * The paper's testbed in simulated time: 32 clients, 8 server threads, one engine and its drive.
 *
 * <p>The host is the one thing assumed and not simulated. Each request takes a thread 32
 * microseconds, the same under every scheme, which puts the ceiling at the paper's best throughput.
 */
final class Testbed implements AutoCloseable {
  static final String NOTE =
      "Time is simulated: the NAND's, and 32 us of one of 8 server threads for each request of 32 clients. The schemes of the paper have one cleaning thread, which by default takes as long to copy an item. Fatcache is a model: this engine with Fatcache's policies on an emulated conventional SSD.";

  static final int SERVICE_MICROS = 32;

  private static final int CLIENTS = 32;
  private static final int SERVER_THREADS = 8;
  private static final long STUCK_NANOS = TimeUnit.MINUTES.toNanos(10);

  private final VirtualLoop loop = new VirtualLoop();
  private final ValueGenerator values = new ValueGenerator(PaperWorkload.MAX_VALUE_BYTES);
  private final long[] threadIdleAtNanos = new long[SERVER_THREADS];
  private final ProgressBar progress;
  private final SplittableRandom random;
  private final SchemeSetup setup;
  private final Engine engine;
  private final Session session;
  private long served;

  /** The sizes are those of {@link SchemeSetup}. */
  Testbed(
      CacheScheme scheme,
      ExperimentScale scale,
      double paperBytes,
      int recordBytes,
      LabOptions run) {
    progress = run.progress();
    random = new SplittableRandom(run.seed()).split();
    setup = new SchemeSetup(scheme, scale, paperBytes, recordBytes, loop);
    engine = Engines.open(setup.settings, List.of(setup.device()), loop, run.seed());
    session = engine.openSession(loop);
  }

  long erases() {
    return setup.erases();
  }

  EngineStats stats() {
    return engine.stats();
  }

  long nanoTime() {
    return loop.nanoTime();
  }

  /** Sends so many requests. Each is one unit of the run's progress. */
  TestbedResult run(RequestMix load, long requests) {
    return run(load, requests, started -> {});
  }

  /** Also tells the observer the number of each request as it starts. */
  TestbedResult run(RequestMix load, long requests, LongConsumer observer) {
    EngineStats before = engine.stats();
    long erases = setup.erases();
    long pageCopyBytes = setup.pageCopyBytes();
    long cpuNanos = ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime();
    var run = new TestbedRun(load, requests, observer);
    for (int i = 0; i < CLIENTS; i++) {
      run.new SimulatedClient().next();
    }
    loop.runUntil(run::isOver);
    return new TestbedResult(
        (double) run.hits / (double) run.gets,
        (double) run.hitBytes / (double) run.getBytes,
        run.latencies,
        loop.nanoTime() - run.startNanos,
        ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime() - cpuNanos,
        setup.erases() - erases,
        setup.pageCopyBytes() - pageCopyBytes,
        setup.driveMapBytes(),
        before,
        engine.stats());
  }

  @Override
  public void close() {
    session.close();
    engine.close();
    setup.close();
  }

  /** The clients and the counts of one call of {@link #run}. */
  private final class TestbedRun {
    final RequestMix load;
    final long requests;
    final LongConsumer observer;
    final LatencyHistogram latencies = new LatencyHistogram();
    final long startNanos = loop.nanoTime();
    long lastSentNanos = startNanos;
    long started;
    long gets;
    long hits;
    long getBytes;
    long hitBytes;
    int idleClients;

    TestbedRun(RequestMix load, long requests, LongConsumer observer) {
      this.load = load;
      this.requests = requests;
      this.observer = observer;
    }

    boolean isOver() {
      if (loop.nanoTime() - lastSentNanos > STUCK_NANOS) {
        throw new IllegalStateException(
            "the engine has answered nothing for ten simulated minutes");
      }
      return idleClients == CLIENTS;
    }

    private final class SimulatedClient {
      final ReusableRequest operation = new ReusableRequest(session, this::answered);
      long key;
      int valueBytes;
      boolean isSet;
      long sentNanos;

      void next() {
        if (started == requests) {
          idleClients++;
          return;
        }
        observer.accept(started++);
        progress.advance();
        key = load.keys().nextKey();
        valueBytes = load.sizes().bytesOf(key);
        PaperWorkload.spell(key, operation.key);
        operation.keyBytes = PaperWorkload.KEY_BYTES;
        isSet = random.nextDouble() < load.setShare();
        PoissonArrivals arrivals = load.arrivals();
        if (arrivals == null) {
          send();
        } else {
          loop.schedule(startNanos + arrivals.nextNanos(), this::send);
        }
      }

      void send() {
        sentNanos = loop.nanoTime();
        lastSentNanos = sentNanos;
        setup.whenReady(this::serve);
      }

      /** All requests take equally long, so the thread whose turn it is comes free first. */
      void serve() {
        int thread = (int) (served++ % SERVER_THREADS);
        threadIdleAtNanos[thread] =
            Math.max(threadIdleAtNanos[thread], loop.nanoTime()) + 1000L * SERVICE_MICROS;
        loop.schedule(
            threadIdleAtNanos[thread],
            () ->
                operation.send(
                    isSet ? CacheAccessKind.SET : CacheAccessKind.GET,
                    isSet ? values.of(key, valueBytes) : ReusableRequest.NO_VALUE,
                    0));
      }

      void answered() {
        if (operation.outcome() != Outcome.DONE) {
          throw new IllegalStateException("a request ended as " + operation.outcome());
        }
        latencies.record(loop.nanoTime() - sentNanos);
        gets += isSet ? 0 : 1;
        hits += operation.found() ? 1 : 0;
        getBytes += isSet ? 0 : valueBytes;
        hitBytes += operation.found() ? valueBytes : 0;
        if (!isSet && !operation.found() && load.fillsMisses()) {
          isSet = true;
          send();
        } else {
          next();
        }
      }
    }
  }
}
