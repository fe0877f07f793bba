/** What a front end sees of the engine: settings, requests, outcomes and stats. Internal. */
@NullMarked
package io.slabwise.kvcache.engine;

import org.jspecify.annotations.NullMarked;
