<?xml version="1.0" encoding="UTF-8"?>
<!-- One way through a station with a loop and a trap point, with its whole control table, in railML 3. -->
<railML version="3.3" xmlns="https://www.railml.org/schemas/3.3">
  <infrastructure id="halt">
    <topology>
      <netElements>
        <netElement id="west" length="2000"/>
        <netElement id="main" length="1000"/>
        <netElement id="loop" length="900"/>
        <netElement id="link" length="100"/>
        <netElement id="trap" length="100"/>
        <netElement id="east" length="2000"/>
      </netElements>
      <netRelations>
        <netRelation id="r1" navigability="Both" positionOnA="1" positionOnB="0"><elementA ref="west"/><elementB ref="main"/></netRelation>
        <netRelation id="r2" navigability="Both" positionOnA="1" positionOnB="0"><elementA ref="west"/><elementB ref="loop"/></netRelation>
        <netRelation id="r3" navigability="Both" positionOnA="1" positionOnB="0"><elementA ref="loop"/><elementB ref="trap"/></netRelation>
        <netRelation id="r4" navigability="Both" positionOnA="1" positionOnB="0"><elementA ref="loop"/><elementB ref="link"/></netRelation>
        <netRelation id="r5" navigability="Both" positionOnA="1" positionOnB="0"><elementA ref="main"/><elementB ref="east"/></netRelation>
        <netRelation id="r6" navigability="Both" positionOnA="1" positionOnB="0"><elementA ref="link"/><elementB ref="east"/></netRelation>
      </netRelations>
    </topology>
    <functionalInfrastructure>
      <borders>
        <border id="from" isOpenEnd="true"><spotLocation netElementRef="west" pos="0"/></border>
        <border id="to" isOpenEnd="true"><spotLocation netElementRef="east" pos="2000"/></border>
      </borders>
      <bufferStops>
        <bufferStop id="stop"><spotLocation netElementRef="trap" pos="100"/></bufferStop>
      </bufferStops>
      <signalsIS>
        <signalIS id="a"><spotLocation netElementRef="west" pos="700" applicationDirection="normal"/><isTrainMovementSignal type="distant"/></signalIS>
        <signalIS id="A"><spotLocation netElementRef="west" pos="1700" applicationDirection="normal"/><isTrainMovementSignal type="main"/></signalIS>
        <signalIS id="n" belongsToParent="A"><isTrainMovementSignal type="distant"/></signalIS>
        <signalIS id="N1"><spotLocation netElementRef="main" pos="800" applicationDirection="normal"/><isTrainMovementSignal type="main"/></signalIS>
        <signalIS id="N2"><spotLocation netElementRef="loop" pos="800" applicationDirection="normal"/><isTrainMovementSignal type="main"/></signalIS>
        <signalIS id="S"><spotLocation netElementRef="main" pos="100" applicationDirection="reverse"/><isTrainMovementSignal type="shunting"/></signalIS>
        <signalIS id="T"><spotLocation netElementRef="loop" pos="100" applicationDirection="reverse"/><isTrainMovementSignal type="shunting"/></signalIS>
      </signalsIS>
      <speeds>
        <speedSection id="line" maxSpeed="120"><linearLocation applicationDirection="both"><associatedNetElement netElementRef="west"/></linearLocation></speedSection>
      </speeds>
      <switchesIS>
        <switchIS id="W1"><spotLocation netElementRef="west" pos="2000"/><leftBranch netRelationRef="r2"/><rightBranch netRelationRef="r1"/></switchIS>
        <switchIS id="W2"><spotLocation netElementRef="loop" pos="900"/><leftBranch netRelationRef="r3"/><rightBranch netRelationRef="r4"/></switchIS>
        <switchIS id="W3"><spotLocation netElementRef="east" pos="0"/><leftBranch netRelationRef="r5"/><rightBranch netRelationRef="r6"/></switchIS>
      </switchesIS>
      <trainDetectionElements>
        <trainDetectionElement id="d1"><spotLocation netElementRef="west" pos="1710"/></trainDetectionElement>
        <trainDetectionElement id="d2"><spotLocation netElementRef="main" pos="90"/></trainDetectionElement>
        <trainDetectionElement id="d3"><spotLocation netElementRef="loop" pos="90"/></trainDetectionElement>
        <trainDetectionElement id="d4"><spotLocation netElementRef="main" pos="810"/></trainDetectionElement>
        <trainDetectionElement id="d5"><spotLocation netElementRef="loop" pos="810"/></trainDetectionElement>
        <trainDetectionElement id="d6"><spotLocation netElementRef="link" pos="50"/></trainDetectionElement>
        <trainDetectionElement id="d7"><spotLocation netElementRef="east" pos="100"/></trainDetectionElement>
      </trainDetectionElements>
    </functionalInfrastructure>
  </infrastructure>
  <interlocking>
    <assetsForInterlocking id="assets">
      <tvdSections>
        <tvdSection id="T1"><hasDemarcatingTraindetector ref="d1"/><hasDemarcatingTraindetector ref="d2"/><hasDemarcatingTraindetector ref="d3"/></tvdSection>
        <tvdSection id="TM"><hasDemarcatingTraindetector ref="d2"/><hasDemarcatingTraindetector ref="d4"/></tvdSection>
        <tvdSection id="TL"><hasDemarcatingTraindetector ref="d3"/><hasDemarcatingTraindetector ref="d5"/></tvdSection>
        <tvdSection id="T2"><hasDemarcatingTraindetector ref="d5"/><hasDemarcatingTraindetector ref="d6"/><hasDemarcatingBufferstop ref="stop"/></tvdSection>
        <tvdSection id="T3"><hasDemarcatingTraindetector ref="d4"/><hasDemarcatingTraindetector ref="d6"/><hasDemarcatingTraindetector ref="d7"/></tvdSection>
      </tvdSections>
      <switchesIL><switchIL id="il_W1"><refersTo ref="W1"/><branchLeft ref="loop"/><branchRight ref="main"/></switchIL></switchesIL>
      <signalsIL>
        <signalIL id="il_N1" function="exit"><refersTo ref="N1"/></signalIL>
        <signalIL id="il_N2" function="exit"><refersTo ref="N2"/></signalIL>
      </signalsIL>
      <routes>
        <route id="A-N1">
          <facingSwitchInPosition inPosition="right"><refersToSwitch ref="il_W1"/></facingSwitchInPosition>
          <hasTvdSection ref="T1"/><hasTvdSection ref="TM"/>
          <routeEntry><refersTo ref="A"/></routeEntry><routeExit><refersTo ref="N1"/><hasOverlap ref="o1"/></routeExit>
        </route>
        <route id="A-N2">
          <facingSwitchInPosition inPosition="left"><refersToSwitch ref="il_W1"/></facingSwitchInPosition>
          <hasTvdSection ref="T1"/><hasTvdSection ref="TL"/>
          <routeEntry><refersTo ref="A"/></routeEntry><routeExit><refersTo ref="N2"/><hasOverlap ref="o2"/></routeExit>
        </route>
        <route id="N1-to">
          <trailingSwitchInPosition inPosition="left"><refersToSwitch ref="W3"/></trailingSwitchInPosition>
          <hasTvdSection ref="T3"/><additionalRelation ref="trapped"/>
          <routeEntry><refersTo ref="N1"/></routeEntry><routeExit><refersTo ref="to"/></routeExit>
        </route>
        <route id="N2-to">
          <facingSwitchInPosition inPosition="right"><refersToSwitch ref="W2"/></facingSwitchInPosition>
          <trailingSwitchInPosition inPosition="right"><refersToSwitch ref="W3"/></trailingSwitchInPosition>
          <hasTvdSection ref="T2"/><hasTvdSection ref="T3"/>
          <routeEntry><refersTo ref="N2"/></routeEntry><routeExit><refersTo ref="to"/></routeExit>
        </route>
        <route id="N2-stop">
          <facingSwitchInPosition inPosition="left"><refersToSwitch ref="W2"/></facingSwitchInPosition>
          <hasTvdSection ref="T2"/>
          <routeEntry><refersTo ref="N2"/></routeEntry><routeExit><refersTo ref="stop"/></routeExit>
          <additionalRelation ref="clear"/>
        </route>
      </routes>
      <conflictingRoutes>
        <conflictingRoute id="c1"><refersToRoute ref="A-N1"/><conflictsWithRoute ref="A-N2"/></conflictingRoute>
        <conflictingRoute id="c2"><refersToRoute ref="A-N2"/><conflictsWithRoute ref="A-N1"/></conflictingRoute>
        <conflictingRoute id="c3"><refersToRoute ref="N1-to"/><conflictsWithRoute ref="N2-to"/></conflictingRoute>
        <conflictingRoute id="c4"><refersToRoute ref="N2-to"/><conflictsWithRoute ref="N1-to"/><conflictsWithRoute ref="N2-stop"/></conflictingRoute>
        <conflictingRoute id="c5"><refersToRoute ref="N2-stop"/><conflictsWithRoute ref="N2-to"/></conflictingRoute>
      </conflictingRoutes>
      <routeRelations>
        <routeRelation id="trapped"><requiredSwitchPosition><relatedSwitchAndPosition inPosition="left"><refersToSwitch ref="W2"/></relatedSwitchAndPosition></requiredSwitchPosition></routeRelation>
        <routeRelation id="clear"><requiredSwitchPosition><relatedSwitchAndPosition inPosition="left"><refersToSwitch ref="W3"/></relatedSwitchAndPosition></requiredSwitchPosition></routeRelation>
      </routeRelations>
      <overlaps>
        <overlap id="o1"><hasTvdSection ref="T3"/><requiresSwitchInPosition><relatedSwitchAndPosition id="p1" inPosition="left"><refersToSwitch ref="W3"/></relatedSwitchAndPosition></requiresSwitchInPosition></overlap>
        <overlap id="o2"><hasTvdSection ref="T2"/><requiresSwitchInPosition><relatedSwitchAndPosition id="p2" inPosition="left"><refersToSwitch ref="W2"/></relatedSwitchAndPosition></requiresSwitchInPosition></overlap>
      </overlaps>
    </assetsForInterlocking>
  </interlocking>
</railML>
