package io.slabwise.cli.serve;

import picocli.CommandLine.IModelTransformer;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParameterException;

/** Adds memcached's other flags as hidden options, each of which says what to do instead. */
final class RefusedMemcachedFlags implements IModelTransformer {
  private static final String[][] NAMES_AND_ADVICE = {
    {"-A --enable-shutdown", "stop the server with SIGTERM"},
    {"-b --listen-backlog", "drop it, and set the sysctl net.core.somaxconn"},
    {"-B --protocol", "drop it, as each connection's protocol is detected"},
    {"-C --disable-cas", "drop it, as CAS values cost no memory here"},
    {"-d --daemon", "drop it, and run under a service manager (see examples/slabwise.service)"},
    {"-D", "drop it, and watch --metrics (there are no figures by key prefix)"},
    {"-e --memory-file", "drop it, as the cache on --device restarts warm"},
    {"-f --slab-growth-factor", "drop it, as records are packed without size classes"},
    {"-i --license", "read the LICENSE file (Apache-2.0)"},
    {"-k --lock-memory", "drop it, and forbid swapping with MemorySwapMax=0 in the service"},
    {"-L --enable-largepages", "drop it, and leave huge pages to the kernel's setting"},
    {"-M --disable-evictions", "use --mode store, which never evicts"},
    {"-n --slab-min-size", "drop it, as records are packed without size classes"},
    {"-N --napi_ids --napi-ids", "drop it, and pin the process with taskset"},
    {"-r --enable-coredumps", "drop it, and use ulimit -c or LimitCORE= in the service"},
    {"-R --max-reqs-per-event", "drop it, as connections already take turns"},
    {"-S --enable-sasl", "give -Y FILE, which also turns on SASL PLAIN"},
    {"-u --user", "drop it, and start slabwise as that user (User= in the service)"},
    {"-W --disable-watch", "drop it, as there is no watch command"},
    {"-X --disable-dumping", "drop it, and keep strangers from listing keys with -Y FILE"},
  };

  @Override
  public CommandSpec transform(CommandSpec command) {
    for (String[] flag : NAMES_AND_ADVICE) {
      String[] names = flag[0].split(" ");
      String message = "memcached's %s is not supported; %s".formatted(names[0], flag[1]);
      command.addOption(
          OptionSpec.builder(names)
              .hidden(true)
              .type(String.class)
              .arity("0..1")
              .parameterConsumer(
                  (arguments, option, parsing) -> {
                    throw new ParameterException(parsing.commandLine(), message);
                  })
              .build());
    }
    return command;
  }
}
