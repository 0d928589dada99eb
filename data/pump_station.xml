<?xml version="1.0"?>
<!-- An invented pump station. All of its failure data are assumed. -->
<opsa-mef>
  <define-fault-tree name="PumpStation">
    <define-gate name="NoWater">
      <label>No water leaves the station</label>
      <or>
        <gate name="NoPower"/>
        <gate name="NoPumping"/>
        <basic-event name="Header"/>
      </or>
    </define-gate>
    <define-gate name="NoPower">
      <label>The pumps have no power</label>
      <and>
        <basic-event name="Grid"/>
        <basic-event name="Diesel"/>
      </and>
    </define-gate>
    <define-gate name="NoPumping">
      <label>Neither train delivers</label>
      <and>
        <gate name="TrainA"/>
        <gate name="TrainB"/>
      </and>
    </define-gate>
    <define-gate name="TrainA">
      <or>
        <basic-event name="PumpA"/>
        <basic-event name="ValveA"/>
      </or>
    </define-gate>
    <define-gate name="TrainB">
      <or>
        <basic-event name="PumpB"/>
        <basic-event name="ValveB"/>
      </or>
    </define-gate>
  </define-fault-tree>
  <define-CCF-group name="Pumps" model="beta-factor">
    <members>
      <basic-event name="PumpA"/>
      <basic-event name="PumpB"/>
    </members>
    <distribution>
      <lognormal-deviate><float value="5e-3"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </distribution>
    <factor><float value="0.05"/></factor>
  </define-CCF-group>
  <model-data>
    <define-basic-event name="Grid">
      <label>Loss of the grid</label>
      <GLM><float value="0"/><float value="2e-4"/><float value="0.1"/><system-mission-time/></GLM>
    </define-basic-event>
    <define-basic-event name="Diesel">
      <label>The diesel does not start</label>
      <periodic-test>
        <parameter name="DieselRate"/><float value="730"/><float value="730"/><system-mission-time/>
      </periodic-test>
    </define-basic-event>
    <define-basic-event name="Header">
      <label>The header bursts</label>
      <float value="2e-5"/>
    </define-basic-event>
    <define-basic-event name="ValveA"><parameter name="ValveStuck"/></define-basic-event>
    <define-basic-event name="ValveB"><parameter name="ValveStuck"/></define-basic-event>
    <define-parameter name="DieselRate" unit="hours-1">
      <gamma-deviate><float value="2.5"/><float value="2e-5"/></gamma-deviate>
    </define-parameter>
    <define-parameter name="ValveStuck">
      <beta-deviate><float value="1"/><float value="499"/></beta-deviate>
    </define-parameter>
  </model-data>
</opsa-mef>
