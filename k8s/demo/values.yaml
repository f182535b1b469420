# Generated from the demo plant by "npm run generate".
plant: |
  # The demo plant. Its "opcua" section lets anyone write: leave that out of a real plant.
  version: 1
  plant: riverside
  opcua:
    profiles:
      - None
    anonymous: write
  groups:
    line1:
      protocol: modbus
      devices:
        press:
          description: Hydraulic press
          host: simulators
          port: 5020
          unitId: 1
          area: hall-a/line1
          scan: 250ms
          tags:
            hydraulics/pressure: {address: holding:100, type: float32, order: CDAB, units: bar, range: [0, 300], alarms: {high: {high: 200, highHigh: 240, hysteresis: 5, severity: 600, severities: {highHigh: 900}}}, history: true}
            hydraulics/oilTemperature: {address: holding:102, type: float32, order: CDAB, units: °C, alarms: {hot: {high: 60, hysteresis: 2, onDelay: 5s, message: "The oil is too hot: speed up pump1"}}}
            ram/position: {address: holding:104, type: uint16, scale: 0.1, units: mm, range: [0, 400]}
            strokes: {address: holding:106, type: uint32, description: Strokes since power-on}
            setpoint: {address: holding:110, type: int16, scale: 0.1, units: bar, access: Operate, history: true, description: The pressure to hold. The relief valve opens at 250 bar.}
            job: {address: holding:120, type: string, length: 16, access: Operate}
            run: {address: coil:0, type: bool, access: Operate}
            hydraulics/reliefOpen: {address: discrete:0, type: bool, alarms: {open: {equals: true, severity: 800, confirm: true, message: The relief valve is open}}}
        pump1:
          description: The pump that cools the press's oil
          host: simulators
          port: 5020
          unitId: 2
          area: hall-a/line1
          scan: 500ms
          history: true
          tags:
            speed: {address: holding:0, type: uint16, units: rpm, range: [0, 3000]}
            speedSetpoint: {address: holding:1, type: uint16, units: rpm, access: Operate}
            flow: {address: input:0, type: float32, units: l/min}
          alarms:
            lowFlow: {tag: flow, low: 20, hysteresis: 2, onDelay: 2s, message: Too little cooling water}
            offline: {tag: speed, badQuality: true, onDelay: 10s, severity: 700, message: The pump does not answer}
    utilities:
      protocol: scada
      devices:
        water:
          description: Process water, from the site SCADA
          host: simulators
          port: 50061
          area: utilities
          tags:
            tank/level: {address: Tank1.Level, type: float32, units: m, range: [0, 6]}
            tank/levelSetpoint: {address: Tank1.LevelSP, type: float32, units: m, access: Operate}
            tank/low: {address: Tank1.LowLevel, type: bool}
            inlet/flow: {address: Inlet1.Flow, type: float64, units: m³/h}
            inlet/enabled: {address: Inlet1.Enabled, type: bool, access: Operate}
    machining:
      protocol: focas
      devices:
        mill:
          description: Three-axis machining centre
          host: simulators
          port: 8193
          area: hall-b
          scan: 500ms
          tags:
            mode: {address: status.mode, type: string}
            run: {address: status.run, type: string}
            program: {address: program.running}
            feed: {address: feed.rate, units: mm/min}
            spindle/speed: {address: spindle.speed, units: rpm}
            axes/x: {address: axis.X.absolute, units: mm}
            axes/y: {address: axis.Y.absolute, units: mm}
            axes/z: {address: axis.Z.absolute, units: mm}
            axes/zLoad: {address: axis.Z.load, units: "%"}
            alarm: {address: alarm.active}
            parts: {address: macro:500}
            coolant: {address: pmc:Y2.0}
    paintshop:
      protocol: s7
      devices:
        oven:
          description: Curing oven (S7-1500)
          host: simulators
          port: 1102
          rack: 0
          slot: 1
          area: hall-a/paintshop
          scan: 500ms
          tags:
            temperature: {address: DB1.DBD0, type: float32, units: °C, range: [0, 250]}
            setpoint: {address: DB1.DBD4, type: float32, units: °C, access: Operate, description: The temperature to hold. The burner cuts out at 230 °C.}
            run: {address: DB1.DBX8.0, access: Operate}
            belt/speed: {address: "DB1,REAL10", units: m/min, range: [0, 10]}
            belt/speedSetpoint: {address: "DB1,REAL14", units: m/min, access: Operate}
            belt/dwellTime: {address: "DB1,TIME18", units: ms, description: How long a part stays in the oven}
            belt/partAtExit: {address: I0.0}
            burner/on: {address: Q4.1}
            burner/output: {address: "%MW10", type: int16, scale: 0.1, units: "%", range: [0, 100]}
            recipe: {address: "DB2,STRING0.20", access: Operate}
            partsCured: {address: "DB2,DINT22", description: Parts that left at 160 °C or more}
            lastPartAt: {address: "DB2,DTL26"}
    palletising:
      protocol: ads
      devices:
        gantry:
          description: Palletising gantry
          host: simulators
          port: 48898
          amsNetId: 5.80.201.232.1.1
          area: hall-b/palletising
          scan: 250ms
          tags:
            x/position: {address: "GVL.axes[1].pos", type: float64, units: mm, range: [0, 1500]}
            x/torque: {address: "GVL.axes[1].torque", type: float32, units: "%"}
            z/position: {address: "GVL.axes[2].pos", type: float64, units: mm, range: [0, 600]}
            z/torque: {address: "GVL.axes[2].torque", type: float32, units: "%"}
            boxes: {address: MAIN.counter, type: uint32, description: Boxes stacked since power-on}
            gripping: {address: MAIN.gripping, type: bool}
            run: {address: MAIN.run, type: bool, access: Operate}
            override: {address: MAIN.speedOverride, type: uint8, units: "%", access: Operate, description: Share of full speed. More than 100 counts as 100.}
            pattern: {address: MAIN.pattern, type: string, length: 20, access: Operate}
    air:
      protocol: opcua
      devices:
        compressor:
          description: Screw compressor with its own OPC UA server
          host: simulators
          port: 4841
          area: utilities
          tags:
            pressure: {address: nsu=urn:riverside:compressor;s=Outlet.Pressure, type: float32, units: bar, range: [0, 10]}
            pressureSetpoint: {address: nsu=urn:riverside:compressor;s=Outlet.Setpoint, type: float32, units: bar, access: Operate}
            enabled: {address: nsu=urn:riverside:compressor;s=Enabled, type: bool, access: Operate}
            motor/power: {address: nsu=urn:riverside:compressor;s=Motor.Power, type: float64, units: kW}
            motor/runSeconds: {address: nsu=urn:riverside:compressor;s=Motor.RunSeconds, type: uint32, units: s}
    bottling:
      protocol: logix
      devices:
        filler:
          description: Rotary bottle filler
          host: simulators
          port: 44818
          slot: 0
          area: hall-b/bottling
          scan: 500ms
          tags:
            speed: {address: Speed, type: float32, units: bottles/min, range: [0, 600]}
            speedSetpoint: {address: SpeedSetpoint, type: float32, units: bottles/min, access: Operate, description: Above 600 the filler holds its top speed and raises an alarm.}
            bottles: {address: BottleCount, type: int32}
            product: {address: Product, type: string, access: Operate}
            bowl/level: {address: Program:Main.Bowl.Level, type: float32, units: l, range: [0, 400]}
            bowl/filling: {address: Program:Main.Bowl.Filling, type: bool}
            drive/run: {address: "Program:Main.Motor[0].Run", type: bool, access: Operate}
            drive/current: {address: "Program:Main.Motor[0].Current", type: float32, units: A}
            atSpeed: {address: Flags.5}
            overspeedAsked: {address: "Alarms[33]", type: bool}
    packing:
      protocol: pccc
      devices:
        wrapper:
          description: Shrink-wrap tunnel
          host: simulators
          port: 44819
          family: micrologix
          area: hall-b/packing
          scan: 500ms
          tags:
            temperature: {address: F8:0, units: °C, range: [0, 250]}
            setpoint: {address: N7:0, units: °C, access: Operate}
            run: {address: B3:0/0, access: Operate}
            heating: {address: O:0.0/1}
            dwell/preset: {address: T4:0.PRE, scale: 0.01, units: s, access: Operate}
            dwell/elapsed: {address: T4:0.ACC, scale: 0.01, units: s}
            packs: {address: L9:0}
            film: {address: ST10:0, access: Operate}
    figures:
      protocol: computed
      devices:
        figures:
          description: Figures worked out from other tags
          area: hall-a/line1
          tags:
            pressureError: {expression: tag("press/hydraulics/pressure") - tag("press/setpoint"), units: bar}
            pressingAndCooled: {expression: tag("press/run") && tag("pump1/flow") > 20, type: bool}
  systems:
    mes:
      url: http://simulators:8090
      requests:
        report:
          method: POST
          path: /reports
  scripts:
    startJob:
      description: Sets the press up for a job, and starts it
      api: true
      roles:
        - WriteOperate
      parameters:
        - name: job
          type: String
        - name: pressure
          type: Float
      code: |
        const before = await read('press/job');
        await write({ 'press/job': parameters.job, 'press/setpoint': parameters.pressure });
        await writeAndWait({ 'press/run': true }, 'press/run', true, 2000);
        log('started', parameters.job, 'for', trigger.caller);
        return { replaced: before };
    countJobs:
      description: Counts and logs the press's jobs
      onChange: press/job
      code: |
        const jobs = ((await store.get('jobs')) ?? 0) + 1;
        await store.set('jobs', jobs);
        log(`job ${jobs} is ${trigger.value}, from stroke ${await read('press/strokes')} on`);
    reportProduction:
      description: Queues the press's count for the MES
      every: 1m
      code: |
        const report = { time: new Date().toISOString(), job: await read('press/job'), strokes: await read('press/strokes') };
        await system('mes').queue('report', { body: report });
        return report;
disruptionBudgets:
  enabled: false
