const startJob = `const before = await read('press/job');
await write({ 'press/job': parameters.job, 'press/setpoint': parameters.pressure });
await writeAndWait({ 'press/run': true }, 'press/run', true, 2000);
log('started', parameters.job, 'for', trigger.caller);
return { replaced: before };
`;

const countJobs = `const jobs = ((await store.get('jobs')) ?? 0) + 1;
await store.set('jobs', jobs);
log(\`job \${jobs} is \${trigger.value}, from stroke \${await read('press/strokes')} on\`);
`;

const reportProduction = `const report = { time: new Date().toISOString(), job: await read('press/job'), strokes: await read('press/strokes') };
await system('mes').queue('report', { body: report });
return report;
`;

/** The demo's scripts. They reach no system but the demo's own MES. */
export const scripts = {
  startJob: {
    description: 'Sets the press up for a job, and starts it',
    api: true,
    roles: ['WriteOperate'],
    parameters: [
      { name: 'job', type: 'String' },
      { name: 'pressure', type: 'Float' },
    ],
    code: startJob,
  },
  countJobs: { description: "Counts and logs the press's jobs", onChange: 'press/job', code: countJobs },
  reportProduction: { description: "Queues the press's count for the MES", every: '1m', code: reportProduction },
};
