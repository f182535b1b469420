// Fetches Java peers with Maven, which knows where its registry is, and keeps their jars in .cache/maven.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packageRoot } from '../../libs/platform/runtime/product.ts';

const cache = join(packageRoot, '.cache', 'maven');
const copyGoal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

/** For a JVM that lives for seconds, on cores that other tests share. */
export const quickJavaFlags = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];

// It runs under a lock, and looks for the jars again: another process may have fetched them meanwhile.
const fetchScript = `set -e
folder=$1 pom=$2 goal=$3
if [ -d "$folder/jars" ]; then exit; fi
cd "$folder"
rm -rf next
printf %s "$pom" > pom.xml
mvn --batch-mode --quiet --strict-checksums "$goal" -DincludeScope=runtime -Dmdep.prependGroupId -DoutputDirectory=next >&2
mv next jars`;

function describeDependency(artifact: string): string {
  const [, group, name, version] = /^([\w.-]+):([\w.-]+):(\d[\w.-]*)$/.exec(artifact) ?? [];
  if (!version) throw new Error(`"${artifact}" is not group:artifact:version, with one exact version`);
  return `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`;
}

/**
 * The value of `java -cp` for artifacts such as `org.apache.kafka:kafka_2.13:4.4.0` and all that they need to run.
 * Any number of processes may call it at once.
 */
export async function mavenClassPath(artifacts: readonly string[]): Promise<string> {
  const pom = `<project><modelVersion>4.0.0</modelVersion>
<groupId>tagbridge</groupId><artifactId>peers</artifactId><version>0</version><packaging>pom</packaging>
<dependencies>${artifacts.map(describeDependency).join('\n')}</dependencies></project>\n`;
  const folder = join(cache, createHash('sha256').update(pom).digest('hex').slice(0, 16));
  if (!existsSync(join(folder, 'jars'))) {
    mkdirSync(folder, { recursive: true });
    const env = { ...process.env, MAVEN_OPTS: [...quickJavaFlags, process.env.MAVEN_OPTS ?? ''].join(' ') };
    // One lock for all artifacts, since two runs of Maven must not write to its local repository at once.
    const args = [`${cache}.lock`, 'sh', '-c', fetchScript, 'fetch-peers', folder, pom, copyGoal];
    await promisify(execFile)('flock', args, { env });
  }
  return join(folder, 'jars', '*');
}
